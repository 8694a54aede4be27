// Runs the steps on its command line, on a stack of arrays. The tests of this folder drive it from Python.
#include <cstdlib>
#include <deque>
#include <fstream>
#include <map>
#include <slope/slope.hpp>

namespace detail = slope::detail;
using detail::Type;

SLOPE_UDF float laplace(slope::Stencil<float> s) {
  return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1));
}
SLOPE_UDF std::array<float, 2> twice(float x) { return {x, x}; }
SLOPE_UDF float minus(float x, float y) { return x - y; }

namespace {

/// By NumPy's codes.
const std::map<std::string, Type> types{{"b1", Type::boolean}, {"i1", Type::i8},  {"u1", Type::u8},
                                        {"i2", Type::i16},     {"u2", Type::u16}, {"i4", Type::i32},
                                        {"u4", Type::u32},     {"i8", Type::i64}, {"u8", Type::u64},
                                        {"f4", Type::f32},     {"f8", Type::f64}};

struct Machine {
  std::deque<std::string> words;
  std::vector<detail::Handle> stack;
  slope::OpenOptions opening;
  slope::SaveOptions saving;
  int rank = 0;

  std::string word() {
    std::string first = words.at(0);
    words.pop_front();
    return first;
  }
  slope::Index number() { return std::stoll(word()); }
  int axis() { return std::stoi(word()); }
  slope::Array<float> floats() const { return detail::wrap<float>(stack.back()); }

  /// The shape on a line, and then the cells.
  void dump(const std::string& path) const {
    const slope::Shape shape = detail::shape_of(stack.back());
    std::vector<char> bytes(detail::Coords(shape).product() * sizeof(double));
    detail::gather(stack.back(), bytes.data());
    if (rank > 0) return;
    std::ofstream out(path, std::ios::binary);
    for (const slope::Index extent : shape) out << extent << ' ';
    out << '\n';
    out.write(bytes.data(), std::ssize(bytes));
  }

  void step(const std::string& name) {
    if (name == "open" || name == "all" || name == "stack") {
      const std::string type = word(), path = word(), dataset = word();
      const auto open = name == "open" ? detail::open : name == "all" ? detail::open_all : detail::open_stack;
      stack.push_back(open(types.at(type), path, dataset, std::exchange(opening, {})));
    } else if (name == "save") {
      const std::string path = word(), dataset = word();
      detail::save_all(path, {{dataset, stack.back()}}, std::exchange(saving, {}));
    } else if (name == "slice") {
      const int along = axis();
      const slope::Index start = number(), stop = number(), stride = number();
      stack.back() = detail::slice(stack.back(), along, start, stop, stride);
    } else if (name == "at") {
      const int along = axis();
      stack.back() = detail::at(stack.back(), along, number());
    } else if (name == "text" || name == "number") {
      const std::string key = word(), value = word();
      saving.attributes.push_back(name == "text" ? slope::Attribute(key, value)
                                                 : slope::Attribute(key, std::stod(value)));
    } else if (name == "concat") {
      stack = {detail::concat(stack, axis())};
    } else if (name == "max") {
      stack.back() = detail::reduce(stack.back(), {detail::Reduction::max}, axis());
    } else if (name == "months") {
      stack.back() = detail::handle_of(floats().groups("time", slope::By::month).mean());
    } else if (name == "rename") {
      const int along = axis();
      stack.back() = detail::handle_of(floats().with_axis(along, word()));
    } else if (name == "laplace") {
      stack.back() = detail::handle_of(floats().apply(laplace));
    } else if (name == "twice") {
      stack.back() = detail::handle_of(floats().apply(twice));
    } else if (name == "minus") {
      stack = {detail::handle_of(detail::wrap<float>(stack[0]).apply(minus, floats()))};
    } else if (name == "partitioned" || name == "view") {
      saving.layout = name == "view" ? slope::Layout::view : slope::Layout::partitioned;
    } else if (name == "resume") {
      slope::Checkpoint checkpoint(word(), {.every = 1});
      auto array = floats();
      checkpoint.offer(checkpoint.restore(array) + 1, array);
    } else if (name == "cache") {
      stack.back() = detail::cache(stack.back());
    } else if (name == "pop") {
      stack.pop_back();
    } else if (name == "raw") {
      opening.raw = true;
    } else if (name == "member") {
      opening.member = word();
    } else if (name == "overwrite") {
      saving.overwrite = true;
    } else if (name == "versioned") {
      saving.versions = slope::Versions::automatic;
    } else if (name == "dump") {
      dump(word());
    } else if (name != "shell" || std::system(word().c_str()) != 0) {
      throw std::runtime_error("the step '" + name + "' is unknown, or failed");
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  Machine machine{{argv + 1, argv + argc}, {}, {}, {}, runtime.rank()};
  while (!machine.words.empty()) machine.step(machine.word());
}

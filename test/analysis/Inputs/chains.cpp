// chains SCRIPT: runs each line of a file as a chain of calls on a stack of arrays. A chain that fails prints
// its number and its error. A word with commas is a list, and `-` an empty one.
#include <cstdio>
#include <fstream>
#include <map>
#include <slope/slope.hpp>
#include <sstream>
#include <variant>

using slope::Array;
using slope::Index;
using Any = std::variant<Array<float>, Array<double>, Array<std::int16_t>, Array<Index>>;

class Chain {
 public:
  explicit Chain(const std::string& line) : words_(line) {}

  void run() {
    for (std::string call; words_ >> call;) {
      if (call == "open") {
        open();
      } else if (call == "copy") {
        stack_.push_back(stack_.at(integer()));
      } else if (call == "save") {
        save();
      } else {
        const Any result = std::visit([&](const auto& array) { return step(call, array); }, pop());
        stack_.push_back(result);
      }
    }
  }

 private:
  std::string word() {
    std::string next;
    words_ >> next;
    return next;
  }
  Index integer() { return std::stoll(word()); }
  double number() { return std::stod(word()); }

  static bool is_number(const std::string& text) {
    return text.find_first_not_of("-0123456789") == std::string::npos;
  }
  static slope::detail::Axis axis_from(const std::string& text) {
    return is_number(text) ? slope::detail::Axis(std::stoi(text)) : slope::detail::Axis(text);
  }
  slope::detail::Axis axis() { return axis_from(word()); }

  template <class Read>
  auto list(Read read) {
    std::vector<decltype(read(""))> items;
    std::istringstream all(word());
    for (std::string item; std::getline(all, item, ',') && item != "-";) items.push_back(read(item));
    return items;
  }
  std::vector<slope::detail::Axis> axes() { return list(axis_from); }
  std::vector<Index> integers() {
    return list([](const std::string& item) -> Index { return std::stoll(item); });
  }

  Any pop() {
    const Any top = stack_.back();
    stack_.pop_back();
    return top;
  }
  template <class T>
  Array<T> pop_as() {
    return std::visit([](const auto& array) { return array.template as<T>(); }, pop());
  }

  /// A dataset that a chain names twice is one array.
  void open() {
    const std::string type = word(), path = word(), name = word();
    const auto [known, is_new] = opened_.try_emplace(type + path + name);
    if (is_new)
      known->second = type == "f4"   ? Any(slope::open<float>(path, name))
                      : type == "f8" ? Any(slope::open<double>(path, name))
                      : type == "i2" ? Any(slope::open<std::int16_t>(path, name))
                                     : Any(slope::open<Index>(path, name));
    stack_.push_back(known->second);
  }

  /// The whole stack, as v0, v1, and so on.
  void save() {
    std::vector<slope::detail::NamedArray> arrays;
    for (const Any& any : stack_)
      std::visit([&](const auto& array) { arrays.emplace_back("v" + std::to_string(arrays.size()), array); },
                 any);
    slope::save(word(), arrays);
  }

  template <class Chosen>
  Any statistic(const Chosen& chosen) {
    const std::string name = word();
    if constexpr (requires { chosen.quantile(0.5); })
      if (name == "quantile") return chosen.quantile(number());
    if (name == "sum") return chosen.sum();
    if (name == "mean") return chosen.mean();
    if (name == "min") return chosen.min();
    if (name == "max") return chosen.max();
    if (name == "count") return chosen.count();
    return name == "variance" ? chosen.variance() : chosen.stddev();
  }

  template <class T>
  Any over(const Array<T>& a) {
    const auto listed = axes();
    const std::string name = word();
    if (name == "quantile") return a.quantile(listed, number());
    if (name == "sum") return a.sum(listed);
    if (name == "mean") return a.mean(listed);
    if (name == "min") return a.min(listed);
    if (name == "max") return a.max(listed);
    if (name == "count") return a.count(listed);
    if (name == "argmin") return a.argmin(listed[0]);
    if (name == "argmax") return a.argmax(listed[0]);
    if (name == "weighted") return a.mean(listed, pop_as<double>());
    return name == "variance" ? a.variance(listed) : a.stddev(listed);
  }

  template <class T>
  auto groups(const Array<T>& a) {
    using slope::By;
    static const std::map<std::string, By> calendar{
        {"month", By::month},        {"day_of_year", By::day_of_year}, {"hour", By::hour},
        {"season", By::season},      {"each_day", By::each_day},       {"each_month", By::each_month},
        {"each_year", By::each_year}};
    const std::string how = word();
    if (how == "array") return a.groups(pop_as<Index>());
    const auto along = axis();
    return how == "keys" ? a.groups(along, integers()) : a.groups(along, calendar.at(how));
  }

  template <class T>
  Array<T> with_rule(const Array<T>& a) {
    using slope::Edge;
    static const std::map<std::string, Edge> rules{{"clamp", Edge::clamp},
                                                   {"wrap", Edge::wrap},
                                                   {"reflect", Edge::reflect},
                                                   {"nan", Edge::constant(NAN)},
                                                   {"seven", Edge::constant(7)}};
    return a.edges(rules.at(word()));
  }

  /// The bits of the result, corners, axes, and then whether each of the last four axes wraps.
  template <class T>
  Any regions(const Array<T>& a) {
    const std::vector<Index> given = integers();
    const auto rule = [&](int axis) {
      return given.at(3 + axis) != 0 ? slope::Edge::wrap : slope::Edge::clamp;
    };
    const std::size_t axes = a.shape().size();
    const Array<T> mask = axes >= 4   ? a.edges(rule(0), rule(1), rule(2), rule(3))
                          : axes == 3 ? a.edges(rule(1), rule(2), rule(3))
                          : axes == 2 ? a.edges(rule(2), rule(3))
                                      : a.edges(rule(3));
    const slope::detail::LabelOptions options{given[1] != 0, static_cast<int>(given[2])};
    if (given[0] == 16) return mask.template label<std::int16_t>(options);
    return given[0] == 32 ? mask.label(options).template as<Index>() : mask.template label<Index>(options);
  }

  template <class T>
  Any view(const std::string& call, const Array<T>& a) {
    const auto along = axis();
    if (call == "coordinate") return a.coordinate(along);
    if (call == "flip") return a.flip(along);
    if (call == "take") return a.take(along, integers());
    if (call == "at") return a.at(along, integer());
    if (call == "join") return slope::concat({pop_as<T>(), a}, along);
    if (call == "slice") {
      const std::vector<Index> range = integers();
      return a.slice(along, range[0], range[1], range[2]);
    }
    const std::string first = word();
    if (call == "name")
      return a.with_axis(along, first, list([](const std::string& item) { return std::stod(item); }));
    return call == "dates" ? a.between(along, first, word()) : a.between(along, std::stod(first), number());
  }

  template <class T>
  Any step(const std::string& call, const Array<T>& a) {
    if (call == "cache") return a.cache();
    if (call == "double") return a.template as<double>();
    if (call == "edges") return with_rule(a);
    if (call == "transpose") return a.transpose(axes());
    if (call == "expand") return a.expand(static_cast<int>(integer()));
    if (call == "label") return regions(a);
    if (call == "lookup")
      return pop_as<Index>().apply([](Index at, slope::Lookup<double> table) { return table(at); },
                                   a.template as<double>());
    if (call == "over") return over(a);
    if (call == "all") return slope::filled<double>({}, word() == "variance" ? a.variance() : a.stddev());
    if (call == "groups") return statistic(groups(a));
    if (call == "keys") return groups(a).keys();
    if (call == "spread") {
      const auto grouped = groups(a);
      return grouped.spread(pop_as<double>());
    }
    if (call == "minus")
      return pop_as<double>().apply([](double x, double y) { return x - y; }, a.template as<double>());
    if (call == "coarsen") {
      const std::vector<Index> widths = integers();
      return statistic(widths.size() == 1   ? a.coarsen(widths[0])
                       : widths.size() == 2 ? a.coarsen(widths[0], widths[1])
                                            : a.coarsen(widths[0], widths[1], widths[2]));
    }
    if (call != "rolling") return view(call, a);
    const auto along = axis();
    const std::vector<Index> window = integers();
    return statistic(a.rolling(along, window[0], {.centred = window[1] != 0, .min_count = window[2]}));
  }

  std::istringstream words_;
  std::vector<Any> stack_;
  std::map<std::string, Any> opened_;
};

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  std::ifstream script(argv[1]);
  int number = 0;
  for (std::string line; std::getline(script, line); ++number) {
    try {
      Chain(line).run();
    } catch (const slope::Error& error) {
      if (runtime.rank() == 0) std::printf("%d %s\n", number, error.what());
    }
  }
}

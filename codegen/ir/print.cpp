#include "codegen/ir/print.hpp"

#include <iterator>
#include <unordered_map>

#include "codegen/ir/rewrite.hpp"
#include "codegen/ir/words.hpp"

namespace slope::ir {
namespace {

constexpr std::size_t longest_operand = 70;

const char* name_of(Op op) {
  // clang-format off
  constexpr const char* names[] = {
      "constant", "load", "lookup", "resolve", "lookup_extent", "axes", "position", "extent", "uniform", "global",
      "table", "fetch", "element", "distance", "loop", "counter", "carried", "result", "opaque", "unknown",
      "unsettled", "hidden", "variable", "invoke", "method", "field", "read", "gather", "broadcast", "slice",
      "join", "any", "cast", "bit_cast", "negate", "complement", "add", "subtract", "multiply", "divide",
      "remainder", "shift_left", "shift_right", "bit_and", "bit_or", "bit_xor", "min", "max", "equal", "less",
      "less_equal", "unordered", "select", "call"};
  // clang-format on
  static_assert(std::size(names) == static_cast<std::size_t>(Op::call) + 1);
  return names[static_cast<int>(op)];
}

const char* name_of(Do what) {
  constexpr const char* names[] = {"let",  "declare", "object", "assign", "call",  "store",
                                   "loop", "columns", "repeat", "branch", "leave", "give"};
  static_assert(std::size(names) == static_cast<std::size_t>(Do::give) + 1);
  return names[static_cast<int>(what)];
}

std::string type_of(Expr e) { return text(name_of(e->type), e->lanes > 0 ? text('x', e->lanes) : ""); }

class Listing {
 public:
  explicit Listing(std::span<const Expr> roots) {
    for (const Expr root : roots) ++uses_[root];
    for (const Expr e : nodes_of(roots))
      for (const Expr arg : e->args) ++uses_[arg];
  }

  void line(const std::string& words) { text_ += std::string(2 * depth_, ' ') + words + '\n'; }
  const std::string& str() const { return text_; }

  /// Adds the lines of the numbered parts, and gives the rest.
  std::string words_for(std::span<const Expr> roots) {
    for (const Expr e : nodes_of(roots, [&](Expr e) { return !words_.contains(e); })) {
      if (words_.contains(e)) continue;
      words_[e] = spelled(e);
      if (e->args.empty() || e->op == Op::field || (uses_[e] < 2 && words_[e].size() <= longest_operand))
        continue;
      const std::string number = text('%', ++numbered_);
      line(number + " = " + words_[e]);
      words_[e] = number;
    }
    return listed(roots);
  }

  std::string words_for(const Halo& halo) {
    return text("before (", words_for(halo.before), ") after (", words_for(halo.after), ')');
  }

  void add(const Kernel& kernel) {
    for (int n = 0; const Source& source : kernel.sources)
      line(text(source.input != nullptr ? "input " : "buffer ", n++, ' ', source.name, ' ',
                name_of(source.type), source.input != nullptr ? ' ' + words_for(source.halo) : ""));
    for (const Source& source : kernel.sources)
      if (const auto& window = source.window)
        line(text("window ", source.name, ": ", name_of(window->op), " of input ", window->input, " from (",
                  words_for(window->first), ") widths (", words_for(window->widths), ')'));
    line("margin " + words_for(kernel.margin));
    for (const Stage& stage : kernel.stages) {
      line(text("stage ", stage.name, ": reach ", words_for(stage.reach)));
      ++depth_;
      for (std::size_t n = 0; n < stage.values.size(); ++n)
        line(text(stage.buffers.empty() ? text("result ", n) : text("buffer ", stage.buffers[n]), " = ",
                  words_for({&stage.values[n], 1})));
      if (stage.mirror)
        line(text("mirror when ", words_for({&stage.mirror->when, 1}), " gives ",
                  words_for(stage.mirror->gives)));
      --depth_;
    }
  }

  void add(const Block& block) {
    for (const Statement& statement : block) {
      std::string words = name_of(statement.what);
      if (statement.target != nullptr) words += ' ' + words_for({&statement.target, 1});
      if (statement.what == Do::let || statement.what == Do::declare)
        words += ": " + type_of(statement.target);
      if (statement.what == Do::object) words += ": " + statement.of.name;
      for (const Index number : statement.of.numbers) words += text(' ', number);
      if (!statement.values.empty())
        words += (statement.target != nullptr ? " = " : " ") + words_for(statement.values);
      line(words);
      add_within(statement.body);
      if (statement.otherwise.empty()) continue;
      line("otherwise");
      add_within(statement.otherwise);
    }
  }

 private:
  void add_within(const Block& block) {
    ++depth_;
    add(block);
    --depth_;
  }

  std::string listed(std::span<const Expr> args) const {
    std::vector<std::string> parts;
    for (const Expr arg : args) parts.push_back(words_.at(arg));
    return join(parts);
  }

  std::string spelled(Expr e) const {
    if (is_constant(e)) return is_floating(e->type) ? text(real_value(e)) : text(e->value);
    if (e->op == Op::variable) return e->name;
    if (e->op == Op::field || e->op == Op::method) {
      const std::string rest = listed(std::span(e->args).subspan(1));
      return text(words_.at(e->args[0]), '.', e->name,
                  e->op == Op::method ? '(' + rest + ')'
                  : rest.empty()      ? ""
                                      : '[' + rest + ']');
    }
    const bool has_slot = e->op == Op::carried || e->op == Op::result;
    const bool has_value = (e->op >= Op::load && e->op <= Op::axes) || e->op == Op::uniform ||
                           e->op == Op::slice || (e->op >= Op::loop && e->op <= Op::carried);
    std::vector<std::string> own;
    if (has_value) own.push_back(text(e->value));
    if (has_slot) own.push_back(text(e->slot));
    if (!e->name.empty()) own.push_back(e->name);
    return text(name_of(e->op), '.', type_of(e), own.empty() ? "" : '[' + join(own) + ']',
                e->args.empty() ? "" : '(' + listed(e->args) + ')');
  }

  std::unordered_map<Expr, int> uses_;
  std::unordered_map<Expr, std::string> words_;
  std::string text_;
  std::size_t depth_ = 1;
  int numbered_ = 0;
};

}  // namespace

std::string print(Expr e) {
  Listing listing({&e, 1});
  const std::string last = listing.words_for({&e, 1});
  return listing.str() + last;
}

std::string print(const Kernel& kernel) {
  std::vector<Expr> roots;
  for (const Stage& stage : kernel.stages)
    for (const Expr root : stage.roots()) roots.push_back(root);
  Listing listing(roots);
  listing.add(kernel);
  return listing.str();
}

std::string print(const Block& block) {
  Listing listing(expressions_in(block));
  listing.add(block);
  return listing.str();
}

}  // namespace slope::ir

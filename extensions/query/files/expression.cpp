#include "query/files/expression.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "core/text.hpp"

namespace slope::detail::query {
namespace {

/// Each level of parentheses is at most two of a Condition.
constexpr int deepest = 100;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_quote(char c) { return c == '"' || c == '\'' || c == '`'; }
bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool continues_character(char c) { return (c & 0xc0) == 0x80; }
bool is_word(char c) {
  return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || is_digit(c) || c == '_' || c == '/' || c == '.' ||
         (c & 0x80) != 0;
}

Comparison mirrored(Comparison comparison) {
  switch (comparison) {
    case Comparison::less: return Comparison::greater;
    case Comparison::at_most: return Comparison::at_least;
    case Comparison::greater: return Comparison::less;
    case Comparison::at_least: return Comparison::at_most;
    default: return comparison;
  }
}

/// As in Python, an integer is exact and any other number is a double.
std::optional<long double> number_in(std::string_view word) {
  const auto whole = [&](auto& value) {
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    return end == word.data() + word.size() ? error : std::errc::invalid_argument;
  };
  if (std::uint64_t integer = 0; whole(integer) == std::errc()) return integer;
  double real = 0;
  const std::errc error = whole(real);
  if (error == std::errc::result_out_of_range) return std::strtod(std::string(word).c_str(), nullptr);
  return error == std::errc() ? std::optional<long double>(real) : std::nullopt;
}

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  Expression expression() {
    Expression all = joined(Expression::Kind::any, 0);
    if (!at_end()) unexpected(peek() == ')' ? "this ')' closes nothing" : "expected && or || here");
    return all;
  }

  std::vector<std::string> names() {
    std::vector<std::string> all;
    do {
      if (at_end() || peek() == ',') fail_at(text_, at_, "expected the name of a dataset");
      if (is_quote(peek())) {
        all.push_back(quoted());
        continue;
      }
      std::string_view name = text_.substr(at_, text_.find(',', at_) - at_);
      while (is_blank(name.back())) name.remove_suffix(1);
      at_ += all.emplace_back(name).size();
    } while (take(","));
    if (!at_end()) fail_at(text_, at_, "expected a comma here");
    return all;
  }

 private:
  struct Operand {
    std::size_t at;
    std::string name;
    std::optional<long double> number;
  };

  bool at_end() {
    while (at_ < text_.size() && is_blank(text_[at_])) ++at_;
    return at_ == text_.size();
  }

  char peek() { return at_end() ? '\0' : text_[at_]; }

  bool take(std::string_view token) {
    if (at_end() || !text_.substr(at_).starts_with(token)) return false;
    at_ += token.size();
    return true;
  }

  [[noreturn]] void unexpected(std::string message) {
    const char next = peek();
    if (next == '=') message += "; equality is written ==";
    if (next == '+' || next == '-' || next == '*') message += "; there is no arithmetic";
    fail_at(text_, at_, message);
  }

  Expression joined(Expression::Kind kind, int depth) {
    Expression all;
    all.kind = kind;
    const bool any = kind == Expression::Kind::any;
    do all.parts.push_back(any ? joined(Expression::Kind::all, depth) : factor(depth));
    while (take(any ? "||" : "&&"));
    return all.parts.size() == 1 ? std::move(all.parts.front()) : std::move(all);
  }

  Expression factor(int depth) {
    bool negated = false;
    for (; peek() == '!' || peek() == '('; negated = !negated, ++at_) {
      if (++depth > deepest)
        fail_at(text_, at_, text("the expression is nested more than ", deepest, " deep"));
      if (peek() == '(') break;
    }
    Expression inner;
    if (const std::size_t opening = at_; take("(")) {
      inner = joined(Expression::Kind::any, depth);
      if (at_end()) fail_at(text_, opening, "this '(' is never closed");
      if (!take(")")) unexpected("expected &&, || or ')' here");
    } else {
      inner = chain();
    }
    inner.negated ^= negated;
    return inner;
  }

  /// `x > 1`, `1 < x`, or `1 < x <= 2`.
  Expression chain() {
    const Operand first = operand();
    const auto one = comparison();
    if (!one)
      unexpected(is_word(peek()) && !first.number
                     ? "expected <, <=, >, >=, == or != here; a name with spaces needs quotes"
                     : "expected <, <=, >, >=, == or != here");
    const Operand second = operand();
    Expression left = compared(first, *one, second);
    const auto other = first.number ? comparison() : std::nullopt;
    if (!other) return left;
    Expression both;
    both.kind = Expression::Kind::all;
    both.parts = {std::move(left), compared(second, *other, operand())};
    return both;
  }

  Expression compared(const Operand& left, Comparison comparison, const Operand& right) const {
    if (left.number && right.number)
      fail_at(text_, left.at, "two numbers are compared; a name that looks like a number needs quotes");
    if (!left.number && !right.number) fail_at(text_, right.at, "expected a number here");
    const Operand& dataset = left.number ? right : left;
    Expression result;
    result.name = dataset.name;
    result.at = dataset.at;
    result.comparison = left.number ? mirrored(comparison) : comparison;
    result.literal = left.number ? *left.number : *right.number;
    return result;
  }

  std::optional<Comparison> comparison() {
    if (take("<=")) return Comparison::at_most;
    if (take(">=")) return Comparison::at_least;
    if (take("==")) return Comparison::equal;
    if (take("!=")) return Comparison::unequal;
    if (take("<")) return Comparison::less;
    if (take(">")) return Comparison::greater;
    return std::nullopt;
  }

  Operand operand() {
    const char first = peek();
    const std::size_t start = at_;
    if (is_quote(first)) return {start, quoted(), std::nullopt};
    const bool has_sign = take("-") || take("+");
    if (!is_word(peek()))
      fail_at(text_, at_, has_sign ? "expected a number here" : "expected a dataset or a number here");
    const std::size_t begin = at_;
    const bool numeric = is_digit(text_[begin]) || text_[begin] == '.';
    const auto signs_exponent = [&] {
      return numeric && (text_[at_] == '-' || text_[at_] == '+') && (text_[at_ - 1] | 0x20) == 'e';
    };
    while (at_ < text_.size() && (is_word(text_[at_]) || signs_exponent())) ++at_;
    const std::string_view word = text_.substr(begin, at_ - begin);
    if (const auto number = number_in(word)) return {start, {}, first == '-' ? -*number : *number};
    if (has_sign || (numeric && word.find('/') == word.npos))
      fail_at(text_, start, "this is not a number; if it is a name, it needs quotes");
    return {start, std::string(word), std::nullopt};
  }

  /// Within the quotes, two of them stand for one.
  std::string quoted() {
    const std::size_t start = at_;
    const char quote = text_[at_++];
    std::string name;
    for (;; name += text_[at_++]) {
      if (at_ == text_.size()) fail_at(text_, start, "this quote is never closed");
      if (text_[at_] == quote && (++at_ == text_.size() || text_[at_] != quote)) break;
    }
    if (name.empty()) fail_at(text_, start, "this name is empty");
    return name;
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace

void fail_at(std::string_view text, std::size_t at, const std::string& message) {
  constexpr std::size_t context = 60;
  std::size_t first = at - std::min(at, context), stop = std::min(at + context, text.size());
  while (first < at && continues_character(text[first])) ++first;
  while (stop > at && stop < text.size() && continues_character(text[stop])) --stop;
  std::string line = first > 0 ? "  ..." : "  ";
  const std::size_t column =
      line.size() + (at - first) - std::ranges::count_if(text.substr(first, at - first), continues_character);
  // A tab or a line break would move the caret, and an escape would reach the terminal.
  for (const char c : text.substr(first, stop - first)) line += (c & 0xe0) == 0 || c == 0x7f ? ' ' : c;
  fail(message, '\n', line, stop < text.size() ? "...\n" : "\n", std::string(column, ' '), '^');
}

Expression parse_expression(std::string_view text) { return Parser(text).expression(); }

std::vector<std::string> parse_names(std::string_view text) { return Parser(text).names(); }

}  // namespace slope::detail::query

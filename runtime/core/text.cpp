#include "core/text.hpp"

#include <array>
#include <charconv>
#include <cstdio>

#include "core/types.hpp"

namespace slope::detail {

std::ostream& operator<<(std::ostream& out, const Coords& coords) {
  out << '(';
  for (int axis = 0; axis < coords.axes(); ++axis) out << (axis > 0 ? ", " : "") << coords[axis];
  return out << ')';
}

std::ostream& operator<<(std::ostream& out, Type type) {
  if (type == Type::boolean) return out << "bool";
  return out << (is_floating(type) ? "float" : is_signed(type) ? "int" : "uint") << 8 * size_of(type);
}

std::ostream& operator<<(std::ostream& out, const Scalar& value) {
  std::array<char, 32> digits{};
  visit(value.type, [&]<class T>(T) { std::to_chars(digits.data(), &digits.back(), +value.as<T>()); });
  return out << digits.data();
}

std::string bytes_text(Index bytes) {
  constexpr std::array units{"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
  auto amount = static_cast<double>(bytes);
  std::size_t unit = 0;
  for (; amount >= 1024 && unit + 1 < units.size(); ++unit) amount /= 1024;
  std::array<char, 32> result{};
  std::snprintf(result.data(), result.size(), "%.*f %s", unit > 0 && amount < 100 ? 1 : 0, amount,
                units[unit]);
  return result.data();
}

void warn(const std::string& message) { std::fprintf(stderr, "slope: warning: %s\n", message.c_str()); }

}  // namespace slope::detail

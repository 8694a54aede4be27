/// Wording errors and warnings.
#pragma once

#include <slope/detail/coords.hpp>
#include <slope/detail/type.hpp>
#include <slope/error.hpp>
#include <sstream>
#include <string>

namespace slope::detail {

/// `(3, 5)`
std::ostream& operator<<(std::ostream& out, const Coords& coords);
/// NumPy's name: `float32`
std::ostream& operator<<(std::ostream& out, Type type);
/// The shortest digits that read back exactly.
std::ostream& operator<<(std::ostream& out, const Scalar& value);

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  (out << ... << parts);
  return std::move(out).str();
}

template <class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  throw Error(text(parts...));
}

/// `1.5 GiB`
std::string bytes_text(Index bytes);

/// Prints `slope: warning: ...` on stderr.
void warn(const std::string& message);

}  // namespace slope::detail

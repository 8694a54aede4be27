/// Prints indented C++.
#pragma once

#include "codegen/ir/words.hpp"

namespace slope::emit {

using ir::join;
using ir::Names;
using ir::text;

/// As a string literal.
std::string quote(const std::string& words);

class Printer {
 public:
  /// `file` is where the text will be, which `#line` has to come back to.
  explicit Printer(std::string file) : file_(std::move(file)) {}

  template <class... Parts>
  void line(const Parts&... parts) {
    add_line(text(parts...));
  }

  /// Prints the line with a brace after it, and indents until `close`.
  template <class... Parts>
  void open(const Parts&... parts) {
    line(parts..., sizeof...(parts) > 0 ? " {" : "{");
    ++depth_;
  }

  void close(const std::string& after = "");
  /// Text that is not Slope's, as it is.
  void verbatim(const std::string& source);

  /// Makes compilers and profilers blame the following lines on the user's source, or on this file again.
  void attribute_to(const std::string& file, int line);
  void attribute_to_self() { attribute_to(file_, lines_ + 2); }

  const std::string& str() const { return text_; }

 private:
  void add_line(const std::string& words);

  std::string file_, text_;
  int depth_ = 0, lines_ = 0;
};

}  // namespace slope::emit

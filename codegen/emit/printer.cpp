#include "codegen/emit/printer.hpp"

#include <algorithm>

namespace slope::emit {

std::string quote(const std::string& words) {
  std::string literal = "\"";
  for (const char letter : words) {
    if (letter == '"' || letter == '\\' || letter == '\n') literal += '\\';
    literal += letter == '\n' ? 'n' : letter;
  }
  return literal + '"';
}

void Printer::add_line(const std::string& words) {
  if (!words.empty() && words[0] != '#') text_.append(2 * static_cast<std::size_t>(depth_), ' ');
  verbatim(words + '\n');
}

void Printer::close(const std::string& after) {
  --depth_;
  line("}", after);
}

void Printer::verbatim(const std::string& source) {
  text_ += source;
  lines_ += static_cast<int>(std::ranges::count(source, '\n'));
}

void Printer::attribute_to(const std::string& file, int line) {
  this->line("#line ", line, ' ', quote(file));
}

}  // namespace slope::emit

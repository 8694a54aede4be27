#include "codegen/emit/printer.hpp"

#include <algorithm>
#include <cctype>

namespace slope::emit {

std::string join(const std::vector<std::string>& parts, const std::string& separator) {
  std::string all;
  for (std::size_t n = 0; n < parts.size(); ++n) all += (n > 0 ? separator : "") + parts[n];
  return all;
}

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

std::string Names::fresh(const std::string& wish) {
  std::string base;
  for (const char letter : wish) {
    if (std::isalnum(static_cast<unsigned char>(letter)) != 0)
      base += letter;
    else if (!base.empty() && base.back() != '_')
      base += '_';
  }
  if (base.ends_with('_')) base.pop_back();
  if (base.empty() || std::isdigit(static_cast<unsigned char>(base[0])) != 0) base.insert(base.begin(), 'v');
  std::string name = base;
  for (int n = 2; !taken_.insert(name).second; ++n) name = text(base, base.size() > 1 ? "_" : "", n);
  return name + '_';
}

}  // namespace slope::emit

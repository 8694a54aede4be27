#include "frontend/flags.hpp"

#include <algorithm>
#include <filesystem>

namespace slope::frontend {

std::vector<std::string> meaningful_flags(const std::vector<std::string>& flags, const std::string& folder) {
  static const std::vector<std::string> with_path{"-I",         "-isystem",   "-iquote",
                                                  "-idirafter", "--sysroot=", "--sysroot"};
  static const std::vector<std::string> with_value{"-D", "-U", "-include", "-imacros"};
  static const std::vector<std::string> alone{"-std=",
                                              "-stdlib=",
                                              "-O",
                                              "-march=",
                                              "-fsigned-char",
                                              "-funsigned-char",
                                              "-fshort-enums",
                                              "-fpack-struct",
                                              "-fno-exceptions",
                                              "-fno-rtti",
                                              "-fchar8_t",
                                              "-fno-char8_t",
                                              "-pthread",
                                              "-fdiagnostics-color",
                                              "-fno-diagnostics-color",
                                              "-fdiagnostics-parseable-fixits"};
  std::vector<std::string> kept;
  for (auto flag = flags.begin(); flag != flags.end(); ++flag) {
    const auto starts = [&](const std::string& prefix) { return flag->starts_with(prefix); };
    const auto path = std::ranges::find_if(with_path, starts),
               value = std::ranges::find_if(with_value, starts);
    if (std::ranges::any_of(alone, starts)) kept.push_back(*flag);
    if (path == with_path.end() && value == with_value.end()) continue;
    const std::string option = path != with_path.end() ? *path : *value;
    std::string argument = flag->substr(option.size());
    if (argument.empty() && flag + 1 != flags.end()) argument = *++flag;
    const std::filesystem::path there = std::filesystem::path(folder) / argument;
    const bool is_path = path != with_path.end() || (option.size() > 2 && std::filesystem::exists(there));
    kept.insert(kept.end(), {option.starts_with("--sysroot") ? "--sysroot" : option,
                             is_path ? there.string() : argument});
  }
  return kept;
}

}  // namespace slope::frontend

#include "fallback.hpp"

#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <system_error>
#include <typeinfo>

#include "files.hpp"
#include "translate.hpp"

namespace slope::tool {
namespace {

/// How the translating process ends. LLVM itself may end it with a small status.
enum Outcome { done = 0, errors_in_source = 100, mistake_in_call, own_failure };

bool may_fall_back() { return std::getenv("SLOPE_NO_FALLBACK") == nullptr; }

void warn(const std::string& source, const char* what, const char* shown_by) {
  std::cerr << "slopec: warning: " << what << " '" << source
            << "', so it is built untranslated: the same results, but slower. This is a bug in Slope. Please "
               "report it to its maintainers, with that file and the output of slopec --version and of "
            << shown_by << ".\n";
}

/// Leaves in `answer` the dependencies and then the code, with a zero after each; or what is wrong with the
/// call.
Outcome translate_into(const MemoryFile& answer, const frontend::Request& request,
                       const std::string& output) {
  bool analysed = false;
  try {
    const auto translation = analyse(request);
    if (!translation) return errors_in_source;
    analysed = true;
    std::string all;
    for (const std::string& file : translation->dependencies) all += file + '\0';
    answer.write(all + '\0' + generate(*translation, output));
    return done;
  } catch (const std::exception& error) {
    // The front end refuses flags and build folders with exactly this type.
    const bool mistake = !analysed && typeid(error) == typeid(std::runtime_error);
    answer.write(error.what());
    return mistake ? mistake_in_call : own_failure;
  } catch (...) {
    return own_failure;
  }
}

}  // namespace

std::optional<Translated> translate_safely(const frontend::Request& request, const std::string& output) {
  const MemoryFile answer;
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start the translation");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    _exit(translate_into(answer, request, output));
  }
  const int status = wait_for(child);
  const std::string said = answer.contents();
  if (status == errors_in_source) return std::nullopt;
  if (status == mistake_in_call) throw std::runtime_error(said);
  if (status != done && !may_fall_back())
    throw std::runtime_error("translating '" + request.file + "' ended with status " +
                             std::to_string(status) + (said.empty() ? "" : ": " + said));
  Translated result;
  if (status != done) return result;
  std::istringstream parts(said);
  for (std::string file; std::getline(parts, file, '\0') && !file.empty();)
    result.dependencies.push_back(file);
  result.code = said.substr(parts.tellg());
  return result;
}

void warn_of_failed_translation(const std::string& source) {
  warn(source, "slopec itself failed on", "slopec explain on it");
}

Compiled compile_or_fall_back(const Words& translated, const Words& plain, const std::string& source) {
  if (!may_fall_back()) return succeeds(translated) ? Compiled::translated : Compiled::nothing;
  const MemoryFile said;
  // What is kept for later would lose its colours.
  Words command = translated;
  const bool chosen = std::ranges::any_of(
      command, [](const std::string& word) { return word.find("diagnostics") != std::string::npos; });
  if (isatty(STDERR_FILENO) != 0 && !chosen) command.emplace_back("-fdiagnostics-color=always");
  if (succeeds(command, said.descriptor())) {
    std::cerr << said.contents();
    return Compiled::translated;
  }
  if (!succeeds(plain)) return Compiled::nothing;
  warn(source, "the compiler failed on the code generated for",
       "compiling what slopec translate makes of it");
  return Compiled::plain;
}

int launch_compiler(const Words& command) {
  for (std::size_t n = 0; n < command.size(); ++n) {
    const std::string source = command[n].ends_with(".slope.cpp") ? contents_of(command[n] + ".source") : "";
    if (source.empty()) continue;
    Words plain = command;
    plain[n] = source;
    return compile_or_fall_back(command, plain, source) == Compiled::nothing ? 1 : 0;
  }
  become(command);
}

}  // namespace slope::tool

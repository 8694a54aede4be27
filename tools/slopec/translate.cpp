// slopec translate, explain and flags.
#include "translate.hpp"

#include <algorithm>
#include <iostream>
#include <utility>

#include "codegen/emit/explain.hpp"
#include "codegen/passes/pipeline.hpp"
#include "command.hpp"
#include "configured.hpp"
#include "fallback.hpp"
#include "files.hpp"
#include "toolchain.hpp"

namespace slope::tool {
namespace {

std::string output, depfile, dumped_pass;
bool as_json = false;

const Argument build_folder{"-p", &request.build_folder,
                            "a build folder whose compile_commands.json has the file's flags"};

std::string make_word(const std::string& path) {
  std::string escaped;
  for (const char letter : path) {
    if (letter == ' ' || letter == '#' || letter == '$') escaped += letter == '$' ? '$' : '\\';
    escaped += letter;
  }
  return escaped;
}

int translate() {
  if (output.empty()) output = std::filesystem::path(request.file).replace_extension(".slope.cpp");
  check_source(request.file, output);
  check_source(request.file, depfile);
  if (!dumped_pass.empty() && dumped_pass != "all" && std::ranges::count(ir::pass_names, dumped_pass) == 0)
    throw WrongCall("--dump-ir takes all, or one of " +
                    ir::join({ir::pass_names.begin(), ir::pass_names.end()}));
  if (request.verify) return analyse(request) ? 0 : 1;
  auto translation = translate_safely(request, output == "-" ? "<stdout>" : output);
  if (!translation) return 1;
  if (!translation->code) {
    warn_of_failed_translation(request.file);
    translation->dependencies = {std::filesystem::absolute(request.file)};
    translation->code = "#include \"" + translation->dependencies[0] + "\"\n";
  }
  const std::string& code = *translation->code;
  if (!depfile.empty()) {
    std::string rule = make_word(output) + ":";
    for (const std::string& file : translation->dependencies) rule += " \\\n  " + make_word(file);
    write_file(depfile, rule + "\n");
  }
  output == "-" ? void(std::cout << code) : write_file(output, code);
  return 0;
}

int explain() {
  check_source(request.file);
  const auto translation = analyse(request);
  if (translation) std::cout << (as_json ? emit::explain_as_json : emit::explain)(translation->program);
  return translation ? 0 : 1;
}

int flags() {
  const char* separator = "";
  for (const std::string& word : compile_options(request.fast_math) + link_options())
    std::cout << std::exchange(separator, " ") << shell_word(word);
  std::cout << '\n';
  return 0;
}

const Registration translate_command({
    .name = "translate",
    .summary = "Write one C++ file, with the UDFs' loops, that is compiled in place of FILE. Compiler flags "
               "follow --.",
    .examples = "  slopec translate analysis.cpp && c++ analysis.slope.cpp $(slopec flags) -o analysis\n"
                "  slopec translate analysis.cpp -o - -- -Iinclude -DRADIUS=3",
    .arguments = {source_file,
                  {"-o,--output", &output, "the translated file, or - for stdout; by default NAME.slope.cpp"},
                  build_folder,
                  {"--depfile", &depfile, "write a Make rule that lists the files that were read"},
                  fast_math,
                  {"--dump-ir", &dumped_pass,
                   "print the IR to stderr after that pass, or after each with all"},
                  {"--verify", &request.verify,
                   "write nothing; compare the diagnostics with Clang's expected-error comments"}},
    .run = translate,
    .verbatim = &request.flags,
});

const Registration explain_command({
    .name = "explain",
    .summary =
        "Show each UDF's stencil, halo, mirror values and path, and what is fused. Compiler flags follow --.",
    .examples = "  slopec explain analysis.cpp\n  slopec explain analysis.cpp --json",
    .arguments = {source_file, {"--json", &as_json, "print JSON"}, build_folder, fast_math},
    .run = explain,
    .verbatim = &request.flags,
});

const Registration flags_command({
    .name = "flags",
    .summary = "Print the options that compile and link a Slope program, translated or not.",
    .examples = "  c++ analysis.slope.cpp $(slopec flags) -o analysis\n"
                "  eval c++ analysis.slope.cpp \"$(slopec flags)\"    # when Slope's path has a space",
    .arguments = {fast_math},
    .run = flags,
});

}  // namespace

std::optional<frontend::Translation> analyse(frontend::Request request) {
  Words own = compile_options(false);
  // A standard that the user's flags or build name must come last, to win.
  std::erase(own, "-std=c++20");
  // For the headers that only g++ has, such as quadmath.h.
  for (const std::string& folder : configured::compiler_includes)
    if (folder.find("/gcc/") != std::string::npos) own.push_back("-idirafter" + folder);
  request.flags = own + request.flags;
  return frontend::read_source(request);
}

std::string generate(const frontend::Translation& translation, const std::string& output) {
  const ir::Observer observer(std::cerr, dumped_pass);
  const std::vector<ir::Kernel> kernels = ir::make_kernels(translation.program, observer);
  return emit::print_file(translation.source, ir::schedule(kernels, observer), output);
}

}  // namespace slope::tool

#include "frontend/flags.hpp"

#include <clang/Basic/Version.h>
#if CLANG_VERSION_MAJOR >= 22
#include <clang/Options/Options.h>
#else
#include <clang/Driver/Options.h>
#endif
#include <llvm/Option/ArgList.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/StringSaver.h>

#include <algorithm>
#include <filesystem>
#include <iterator>

namespace slope::frontend {
namespace {

#if CLANG_VERSION_MAJOR >= 22
using namespace clang::options;
using clang::getDriverOptTable;
#else
using namespace clang::driver::options;
using clang::driver::getDriverOptTable;
#endif
using llvm::opt::Arg;

constexpr ID with_folder[] = {OPT_I, OPT_isystem, OPT_iquote, OPT_idirafter, OPT__sysroot_EQ};
constexpr ID with_header[] = {OPT_include, OPT_imacros};
constexpr ID wrappers[] = {OPT_Xclang, OPT_Xpreprocessor, OPT_Wp_COMMA};
constexpr ID others[] = {OPT_D,
                         OPT_U,
                         OPT_std_EQ,
                         OPT_stdlib_EQ,
                         OPT_O_Group,
                         OPT_target,
                         OPT_march_EQ,
                         OPT_m_x86_Features_Group,
                         OPT_fsigned_char,
                         OPT_fno_signed_char,
                         OPT_funsigned_char,
                         OPT_fshort_enums,
                         OPT_fno_short_enums,
                         OPT_fpack_struct,
                         OPT_fpack_struct_EQ,
                         OPT_fexceptions,
                         OPT_fno_exceptions,
                         OPT_frtti,
                         OPT_fno_rtti,
                         OPT_fchar8__t,
                         OPT_fno_char8__t,
                         OPT_pthread,
                         OPT_fcolor_diagnostics,
                         OPT_fno_color_diagnostics,
                         OPT_fdiagnostics_color_EQ,
                         OPT_fdiagnostics_parseable_fixits};

bool is_among(const Arg& flag, llvm::ArrayRef<ID> kinds) {
  return std::ranges::any_of(kinds, [&](ID kind) { return flag.getOption().matches(kind); });
}

}  // namespace

std::vector<std::string> meaningful_flags(const std::vector<std::string>& flags, const std::string& folder) {
  llvm::SmallVector<const char*> words;
  llvm::BumpPtrAllocator memory;
  llvm::StringSaver saver(memory);
  for (llvm::StringRef flag : flags) {
    // CMake keeps the words of one option together in this way.
    if (flag.consume_front("SHELL:"))
      llvm::cl::TokenizeGNUCommandLine(flag, saver, words);
    else
      words.push_back(flag.data());
  }
  // Clang's own table knows every spelling of a flag, and which words are the values of another.
  unsigned incomplete = 0, missing = 0;
  const llvm::opt::InputArgList parsed =
      getDriverOptTable().ParseArgs(words, incomplete, missing, llvm::opt::Visibility(ClangOption));

  std::vector<std::string> kept, wrapped;
  for (const Arg* flag : parsed) {
    if (is_among(*flag, wrappers)) {
      wrapped.insert(wrapped.end(), flag->getValues().begin(), flag->getValues().end());
    } else if (is_among(*flag, with_folder) || is_among(*flag, with_header)) {
      const std::filesystem::path there = std::filesystem::path(folder) / flag->getValue();
      std::error_code ignored;
      const bool is_there = is_among(*flag, with_folder) || std::filesystem::exists(there, ignored);
      kept.push_back(flag->getOption().matches(OPT__sysroot_EQ) ? "--sysroot" : flag->getSpelling().str());
      kept.push_back(is_there ? there.string() : flag->getValue());
    } else if (is_among(*flag, others)) {
      llvm::opt::ArgStringList spelled;
      flag->render(parsed, spelled);
      kept.insert(kept.end(), spelled.begin(), spelled.end());
    }
  }
  if (!wrapped.empty()) std::ranges::move(meaningful_flags(wrapped, folder), std::back_inserter(kept));
  return kept;
}

}  // namespace slope::frontend

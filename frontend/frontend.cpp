#include "frontend/frontend.hpp"

#include <clang/Basic/Version.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendActions.h>
#include <clang/Lex/Preprocessor.h>
#include <clang/Tooling/CompilationDatabase.h>
#include <clang/Tooling/Tooling.h>
#include <llvm/Support/thread.h>

#include <filesystem>
#include <future>

#include "frontend/discover/diagnostics.hpp"
#include "frontend/discover/mark_callables.hpp"
#include "frontend/discover/purity.hpp"
#include "frontend/evaluate/naming.hpp"
#include "frontend/flags.hpp"
#include "frontend/read_udf.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

void warn_of_checked_path(const Candidate& candidate, const ir::Udf& udf, SourceRange culprit) {
  const FunctionDecl& function = *candidate.function;
  DiagnosticsEngine& engine = function.getASTContext().getDiagnostics();
  if (!is_of_lambda(function) && !is_marked(function)) {
    report(engine, Message::unmarked, candidate.call) << &function;
    if (!function.getASTContext().getSourceManager().isInSystemHeader(function.getLocation()))
      report(engine, Message::mark_it, function.getInnerLocStart())
          << FixItHint::CreateInsertion(function.getInnerLocStart(), "SLOPE_UDF ");
  } else if (function.hasBody()) {
    const SourceLocation where = culprit.isValid() ? culprit.getBegin() : function.getLocation();
    report(engine, Message::checked, where) << udf.name << udf.reason << culprit;
    report(engine, Message::bound_it, where)
        << (culprit.isValid()      ? "bound the offset with std::clamp, or read by position through a Lookup"
            : udf.identity.empty() ? "write it as a SLOPE_UDF function at namespace scope"
                                   : "read the cells in the UDF, or in helpers whose bodies are in sight");
  }
}

std::vector<std::string> files_read(const SourceManager& files) {
  std::vector<std::string> paths;
  for (auto file = files.fileinfo_begin(); file != files.fileinfo_end(); ++file)
    paths.push_back(std::filesystem::weakly_canonical(file->first.getName().str()));
  std::ranges::sort(paths);
  return paths;
}

class Translator final : public ASTConsumer {
 public:
  Translator(CompilerInstance& compiler, const Request& request, Translation& result)
      : compiler_(compiler), request_(request), result_(result), edits_(compiler.getPreprocessor()) {}

  void HandleTranslationUnit(ASTContext& context) override {
    if (context.getDiagnostics().hasErrorOccurred()) return;
    Discovery found = discover(context);
    read_udfs(found);
    result_.program.sites = std::move(found.sites);
    result_.program.has_loose_stride = found.has_loose_stride;
    result_.program.fast_math = request_.fast_math;
    if (context.getDiagnostics().hasErrorOccurred()) return;

    std::vector<ir::Udf>& udfs = result_.program.udfs;
    result_.source = mark_callables(context, found, udfs, edits_);
    for (std::size_t n = 0; n < udfs.size(); ++n) {
      // A UDF that no call here binds may be meant to get uniforms, or be a helper.
      const bool has_twin = n + 1 < udfs.size() && udfs[n + 1].speculative;
      const Candidate& candidate = found.candidates[n];
      const bool matters = candidate.call.isValid() || (!has_twin && !candidate.function->isReferenced());
      if (udfs[n].path == ir::Path::checked && matters)
        warn_of_checked_path(candidate, udfs[n], culprits_[n]);
    }
    for (std::size_t n = 0; n < stages_.size(); ++n) {
      for (ir::Udf& stage : udfs[n].path == ir::Path::vector ? std::span(stages_[n]) : std::span<ir::Udf>()) {
        stage.identity = udfs[n].identity;
        udfs.push_back(std::move(stage));
      }
    }
    list_macros_and_files(context.getSourceManager());
  }

 private:
  /// Keeps the candidates that are UDFs. Those that sites refer to come first, and are never left out.
  void read_udfs(Discovery& found) {
    std::set<const FunctionDecl*> seen;
    for (const Candidate& candidate : std::exchange(found.candidates, {})) {
      const FunctionDecl& function = *candidate.function;
      const bool first_binding = seen.insert(&function).second;
      if (const std::string problem = signature_problem(candidate);
          !problem.empty() && candidate.call.isInvalid()) {
        if (first_binding)
          report(compiler_.getDiagnostics(), Message::not_a_udf, function.getLocation())
              << &function << problem;
        continue;
      }
      if (first_binding && (candidate.lambda != nullptr || is_marked(function)))
        check_purity(function, candidate.lambda,
                     candidate.lambda != nullptr ? "lambda" : name_of_udf(function));
      ReadUdf read = read_udf(candidate, request_.fast_math);
      found.candidates.push_back(candidate);
      culprits_.push_back(read.culprit);
      stages_.push_back(std::move(read.stages));
      result_.program.udfs.push_back(std::move(read.udf));
    }
  }

  void list_macros_and_files(const SourceManager& files) {
    const Preprocessor& preprocessor = compiler_.getPreprocessor();
    for (const auto& [name, state] : preprocessor.macros()) {
      const MacroInfo* macro = preprocessor.getMacroInfo(name);
      if (macro == nullptr || macro->isBuiltinMacro() || macro->isUsedForHeaderGuard() ||
          name->getName().starts_with("_") || name->getName().starts_with("SLOPE_"))
        continue;
      const SourceLocation where = macro->getDefinitionLoc();
      if (!files.isInSystemHeader(where) && !files.isWrittenInBuiltinFile(where) &&
          name->getName() != "NDEBUG")
        result_.source.macros.insert(name->getName().str());
    }
    result_.dependencies = files_read(files);
  }

  CompilerInstance& compiler_;
  const Request& request_;
  Translation& result_;
  SourceEdits edits_;
  /// One for each of the program's UDFs.
  std::vector<SourceRange> culprits_;
  std::vector<std::vector<ir::Udf>> stages_;
};

class Action final : public ASTFrontendAction {
 public:
  Action(const Request& request, Translation& result) : request_(request), result_(result) {}

  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance& compiler, StringRef /*file*/) override {
    return std::make_unique<Translator>(compiler, request_, result_);
  }

 private:
  const Request& request_;
  Translation& result_;
};

class Precompiler final : public GeneratePCHAction {
 public:
  Precompiler(const Request& request, Translation& result) : request_(request), result_(result) {}

  bool BeginInvocation(CompilerInstance& compiler) override {
    compiler.getFrontendOpts().OutputFile = request_.precompile_into;
    // The caller watches the files, and makes a new one where Clang would stop with an error.
    compiler.getFrontendOpts().IncludeTimestamps = false;
    compiler.getLangOpts().PCHInstantiateTemplates = true;
    return true;
  }

  void EndSourceFileAction() override {
    result_.dependencies = files_read(getCompilerInstance().getSourceManager());
  }

 private:
  const Request& request_;
  Translation& result_;
};

std::vector<std::string> flags_from_database(const Request& request) {
  std::string problem;
  const std::filesystem::path given = request.build_folder;
  const auto database = tooling::CompilationDatabase::loadFromDirectory(
      (given.extension() == ".json" ? given.parent_path() / "." : given).string(), problem);
  if (!database)
    throw std::runtime_error(
        "'" + request.build_folder +
        "' has no readable compile_commands.json; configure with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON");
  const auto commands =
      database->getCompileCommands(std::filesystem::absolute(request.file).lexically_normal().string());
  if (commands.empty())
    throw std::runtime_error("the compile_commands.json in '" + request.build_folder +
                             "' has no command for '" + request.file + "'");
  return meaningful_flags(commands[0].CommandLine, commands[0].Directory);
}

}  // namespace

std::string llvm_library_folder() { return SLOPE_LLVM_LIBRARY_FOLDER; }

std::optional<Translation> read_source(const Request& request) {
  // OpenMP is only claimed, so that the statements under a pragma stay plain ones. Clang's own warnings are
  // off, since the user's compiler gives its own; but g++ is silent on abs of a float, and curt on options
  // out of order.
  const std::string driver = SLOPE_LLVM_LIBRARY_FOLDER "/../bin/clang++";
  const std::string resources = SLOPE_LLVM_LIBRARY_FOLDER "/clang/" CLANG_VERSION_MAJOR_STRING;
  std::vector<std::string> command{driver,
                                   "-fsyntax-only",
                                   "-std=c++20",
                                   "-Wno-everything",
                                   "-Wabsolute-value",
                                   "-Wreorder-init-list",
                                   "-DSLOPE_TRANSLATING",
                                   "-D_OPENMP=201511",
                                   "-resource-dir",
                                   resources};
  if (request.verify) command.insert(command.end(), {"-Xclang", "-verify"});
  if (!request.build_folder.empty())
    std::ranges::copy(flags_from_database(request), std::back_inserter(command));
  std::ranges::copy(meaningful_flags(request.flags, ""), std::back_inserter(command));
  command.insert(command.end(),
                 {"-x", "c++", request.file.starts_with('-') ? "./" + request.file : request.file});

  Translation result;
  const llvm::IntrusiveRefCntPtr<FileManager> files(new FileManager(FileSystemOptions()));
  // The walks over an AST go as deep as its expressions, such as a sum of thousands of terms.
  constexpr unsigned stack_bytes = 256 << 20;
  std::packaged_task<bool()> parse([&] {
    std::unique_ptr<FrontendAction> action = std::make_unique<Action>(request, result);
    if (!request.precompile_into.empty()) action = std::make_unique<Precompiler>(request, result);
    return tooling::ToolInvocation(command, std::move(action), files.get()).run();
  });
  llvm::thread(std::optional(stack_bytes), [&] { parse(); }).join();
  return parse.get_future().get() ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace slope::frontend

#include "frontend/rewrite_source.hpp"

#include <clang/AST/ASTContext.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Lexer.h>

#include <filesystem>

#include "codegen/analysis/footprint.hpp"
#include "codegen/emit/printer.hpp"
#include "frontend/naming.hpp"
#include "frontend/syntax.hpp"

namespace slope::frontend {

using namespace clang;
using emit::text;

namespace {

struct Edit {
  unsigned offset, length;
  std::string replacement;
};

/// The translated file may lie in another folder, from which these would not be found.
void anchor_includes(const ASTContext& context, const std::filesystem::path& folder,
                     std::vector<Edit>& edits) {
  const SourceManager& files = context.getSourceManager();
  Lexer lexer(files.getMainFileID(), files.getBufferOrFake(files.getMainFileID()), files,
              context.getLangOpts());
  Token hash, word, name;
  for (hash.startToken(), word.startToken(); lexer.LexFromRawLexer(name), name.isNot(tok::eof);
       hash = std::exchange(word, name)) {
    const auto spells = [](const Token& token, StringRef letters) {
      return token.is(tok::raw_identifier) && token.getRawIdentifier() == letters;
    };
    const bool includes = hash.is(tok::hash) && hash.isAtStartOfLine() && spells(word, "include");
    const bool asks = spells(hash, "__has_include") && word.is(tok::l_paren);
    if (!(includes || asks) || name.isNot(tok::string_literal)) continue;
    const std::filesystem::path header =
        folder / std::string(name.getLiteralData() + 1, name.getLength() - 2);
    if (std::error_code ignored; std::filesystem::is_regular_file(header, ignored))
      edits.push_back(
          {files.getFileOffset(name.getLocation()), name.getLength(), '"' + header.string() + '"'});
  }
}

/// `, Result, List<Parameters...>`, or nothing when code cannot name them.
std::string signature_of(const FunctionDecl& function) {
  std::vector<std::string> types{global_name(
      function.getASTContext(), function.getReturnType().getNonReferenceType().getUnqualifiedType())};
  for (const QualType type : function.getType()->castAs<FunctionProtoType>()->getParamTypes())
    types.push_back(global_name(function.getASTContext(), type));
  if (std::ranges::count(types, "") > 0) return "";
  return text(", ", types[0], ", ::slope::detail::List<", emit::join({types.begin() + 1, types.end()}), '>');
}

class Rewriter {
 public:
  Rewriter(ASTContext& context, const std::vector<Candidate>& candidates, std::vector<ir::Udf>& udfs)
      : context_(context), files_(context.getSourceManager()), candidates_(candidates), udfs_(udfs) {}

  emit::SourceFile run() {
    // The instances of a template share the text of their lambdas.
    std::map<std::pair<unsigned, unsigned>, std::vector<std::size_t>> lambdas;
    for (std::size_t n = 0; n < candidates_.size(); ++n) {
      if (candidates_[n].lambda == nullptr) {
        identify_function(n);
        continue;
      }
      const CharSourceRange range =
          Lexer::makeFileCharRange(CharSourceRange::getTokenRange(candidates_[n].lambda->getSourceRange()),
                                   files_, context_.getLangOpts());
      if (range.isValid() && files_.isWrittenInMainFile(range.getBegin()))
        lambdas[{files_.getFileOffset(range.getBegin()), files_.getFileOffset(range.getEnd())}].push_back(n);
      else
        give_up(n, "it is a lambda in a header or a macro");
    }
    for (const auto& [range, instances] : lambdas) wrap(range.first, range.second, instances);

    source_.file = files_.getFileEntryRefForID(files_.getMainFileID())->getName().str();
    source_.text = files_.getBufferData(files_.getMainFileID()).str();
    anchor_includes(context_, std::filesystem::absolute(source_.file).parent_path(), edits_);
    std::ranges::sort(edits_, std::greater{}, &Edit::offset);
    for (const Edit& edit : edits_) source_.text.replace(edit.offset, edit.length, edit.replacement);
    if (source_.text.starts_with("\xEF\xBB\xBF")) source_.text.erase(0, 3);
    return std::move(source_);
  }

 private:
  void give_up(std::size_t n, const std::string& reason) {
    if (udfs_[n].path == ir::Path::checked || udfs_[n].inputs[0].role == ir::Role::line) return;
    udfs_[n].path = ir::Path::checked;
    udfs_[n].reason = reason;
  }

  /// Types are named at global scope, where none of Slope's own can hide them.
  std::string at_global_scope(const std::string& address) {
    if (address.find('<') == std::string::npos) return address;
    const std::string alias = text("slope_udf_", source_.after.size() + 1);
    source_.after.push_back(text("[[maybe_unused]] constexpr auto ", alias, " = ", address, ';'));
    return "::" + alias;
  }

  void identify_function(std::size_t n) {
    const FunctionDecl& function = *candidates_[n].function;
    const auto* method = dyn_cast<CXXMethodDecl>(&function);
    if (!function.hasBody()) return;
    if (method != nullptr && method->isInstance()) return give_up(n, "it is a function object");
    udfs_[n].identity = at_global_scope(global_address(function));
    if (udfs_[n].identity.empty())
      give_up(n,
              "it is local, private or hidden by another of its name, so that generated code cannot name it");
  }

  void wrap(unsigned begin, unsigned end, const std::vector<std::size_t>& instances) {
    std::map<std::string, const LambdaExpr*> by_signature;
    std::set<std::string> captures;
    bool distinct = true, scalar = false;
    for (const std::size_t n : instances) {
      distinct &=
          by_signature.emplace(signature_of(*candidates_[n].function), candidates_[n].lambda).first->second ==
          candidates_[n].lambda;
      std::string values;
      for (const auto& [variable, value] : passable_captures(*candidates_[n].lambda)) values += ", " + value;
      captures.insert(values);
      scalar |= ir::runs_unchecked_cells(udfs_[n]);
    }
    const bool by_type =
        by_signature.size() > 1 || candidates_[instances[0]].function->isTemplateInstantiation();
    if (!distinct || captures.size() > 1 || (by_signature.size() > 1 && by_signature.contains(""))) {
      for (const std::size_t n : instances)
        give_up(n, "it is a lambda in a template, whose instances its types do not tell apart");
      return;
    }
    const bool typed = by_type && !by_signature.contains("");
    const std::string place = text("slope_lambda_", source_.before.size() + 1);
    source_.before.push_back(
        text("namespace { struct ", place, " { enum { by_type = ", typed, ", scalar = ", scalar, " }; }; }"));
    edits_.push_back({begin, 0, "::slope::detail::known_lambda<::" + place + ">("});
    edits_.push_back({end, 0, *captures.begin() + ")"});
    for (const std::size_t n : instances)
      udfs_[n].identity = at_global_scope(text("&::slope::detail::lambda_tag<::", place,
                                               typed ? signature_of(*candidates_[n].function) : "", '>'));
  }

  ASTContext& context_;
  const SourceManager& files_;
  const std::vector<Candidate>& candidates_;
  std::vector<ir::Udf>& udfs_;
  emit::SourceFile source_;
  std::vector<Edit> edits_;
};

}  // namespace

std::vector<std::pair<const ValueDecl*, std::string>> passable_captures(const LambdaExpr& lambda) {
  const ASTContext& context = lambda.getLambdaClass()->getASTContext();
  std::vector<std::pair<const ValueDecl*, std::string>> passable;
  for (const LambdaCapture& capture : lambda.captures()) {
    if (!capture.capturesVariable()) continue;
    const ValueDecl* variable = capture.getCapturedVar();
    std::string value = variable->getNameAsString();
    const auto namesakes = llvm::count_if(lambda.captures(), [&](const LambdaCapture& other) {
      return other.getLocation() == capture.getLocation();
    });
    if (namesakes > 1 || capture.isPackExpansion() ||
        variable->getType().getNonReferenceType()->isFunctionType())
      continue;
    if (lambda.isInitCapture(&capture)) {
      // The initialiser is evaluated a second time, which must make no difference.
      const Expr* init = bare(cast<VarDecl>(variable)->getInit());
      value = Lexer::getSourceText(CharSourceRange::getTokenRange(init->getSourceRange()),
                                   context.getSourceManager(), context.getLangOpts())
                  .str();
      const bool repeatable = !init->HasSideEffects(context) &&
                              (init->getType()->isArithmeticType() || isa<DeclRefExpr, MemberExpr>(init));
      if (!repeatable || value.empty() || value.find_first_of("\n{") != std::string::npos ||
          !context.hasSameUnqualifiedType(init->getType(), variable->getType()))
        continue;
    }
    passable.emplace_back(variable, value);
  }
  return passable;
}

emit::SourceFile rewrite_source(ASTContext& context, const std::vector<Candidate>& candidates,
                                std::vector<ir::Udf>& udfs) {
  return Rewriter(context, candidates, udfs).run();
}

}  // namespace slope::frontend

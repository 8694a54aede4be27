#include "frontend/discover/mark_callables.hpp"

#include "codegen/analysis/footprint.hpp"
#include "codegen/emit/printer.hpp"
#include "frontend/evaluate/layout.hpp"
#include "frontend/evaluate/naming.hpp"
#include "frontend/evaluate/releases.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;
using emit::text;

namespace {

const CXXRecordDecl* class_of(const FunctionDecl& function) {
  const auto* method = dyn_cast<CXXMethodDecl>(&function);
  return method != nullptr && method->isInstance() ? method->getParent() : nullptr;
}

/// `, Result, List<Parameters...>` of the call operator, or nothing when code cannot name them.
std::string signature_of(const CXXRecordDecl& record) {
  const FunctionDecl* function = call_operator_of(record);
  if (function == nullptr) return "";
  const ASTContext& context = record.getASTContext();
  std::vector<std::string> types{
      global_name(context, function->getReturnType().getNonReferenceType().getUnqualifiedType())};
  for (const QualType type : function->getType()->castAs<FunctionProtoType>()->getParamTypes())
    types.push_back(global_name(context, type));
  if (std::ranges::count(types, "") > 0) return "";
  return text(", ", types[0], ", ::slope::detail::List<", emit::join({types.begin() + 1, types.end()}), '>');
}

/// Adds the lambdas whose bytes lie within a type, or among the elements of a sequence in it.
void find_closures(const ASTContext& context, QualType type, std::set<const CXXRecordDecl*>& seen) {
  type = context.getBaseElementType(type.getNonReferenceType());
  if (type->isPointerType()) return find_closures(context, type->getPointeeType(), seen);
  const CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr || !record->hasDefinition() || is_array_view(type) || !seen.insert(record).second)
    return;
  for (const CXXBaseSpecifier& base : record->bases()) find_closures(context, base.getType(), seen);
  for (const FieldDecl* field : record->fields()) find_closures(context, field->getType(), seen);
}

/// Statements that capture what a lambda captures implicitly, in Clang's order. Nothing for a pack.
std::optional<std::string> mentions_of(const LambdaExpr& lambda) {
  std::string words;
  for (const LambdaCapture& capture : lambda.implicit_captures()) {
    const auto is_namesake = [&](const LambdaCapture& other) {
      return other.getLocation() == capture.getLocation();
    };
    if (capture.capturesVLAType() || llvm::count_if(lambda.captures(), is_namesake) > 1) return std::nullopt;
    words += capture.capturesThis()
                 ? " (void)this;"
                 : text(" (void)__builtin_addressof(", capture.getCapturedVar()->getName().str(), ");");
  }
  return words;
}

class Marker {
 public:
  Marker(ASTContext& context, const Discovery& found, std::vector<ir::Udf>& udfs, SourceEdits& edits)
      : context_(context), files_(context.getSourceManager()), found_(found), udfs_(udfs), edits_(edits) {}

  emit::SourceFile run() {
    std::map<SourceLocation, std::vector<std::size_t>> unnamed;
    for (std::size_t n = 0; n < udfs_.size(); ++n) {
      const Candidate& candidate = found_.candidates[n];
      if (!candidate.function->hasBody()) continue;
      if (!has_known_layout(*candidate.function))
        give_up(n,
                "it holds a lambda whose implicit captures compilers may order differently; name them in its "
                "brackets");
      if (name(n)) continue;
      const CharSourceRange range =
          candidate.maker != nullptr ? edits_.editable(candidate.maker->getSourceRange()) : CharSourceRange();
      if (range.isValid())
        unnamed[range.getBegin()].push_back(n);
      else
        give_up(n, class_of(*candidate.function) != nullptr
                       ? "it is made within a macro or a system header"
                       : "it is local, private or hidden by another of its name, so that generated code "
                         "cannot name it");
    }
    for (const auto& [place, instances] : unnamed) mark(instances);
    source_.file = files_.getFileEntryRefForID(files_.getMainFileID())->getName().str();
    source_.text = edits_.text();
    return std::move(source_);
  }

 private:
  void give_up(std::size_t n, const std::string& reason) {
    // With whole lines there is little to check, so the user's function is no slower as it is.
    if (udfs_[n].path != ir::Path::checked)
      udfs_[n].slow_down(udfs_[n].inputs[0].role == ir::Role::line ? ir::Path::scalar : ir::Path::checked,
                         reason);
  }

  /// A name that the program does not have.
  std::string fresh(const char* stem) {
    std::string name = text(stem, ++names_);
    while (context_.Idents.find(name) != context_.Idents.end()) name += '_';
    return name;
  }

  /// Types are named at global scope, where none of Slope's own can hide them.
  std::string at_global_scope(const std::string& address) {
    const std::string alias = fresh("slope_udf_");
    source_.after.push_back(text("[[maybe_unused]] constexpr auto ", alias, " = ", address, ';'));
    return "::" + alias;
  }

  bool name(std::size_t n) {
    const FunctionDecl& function = *found_.candidates[n].function;
    const CXXRecordDecl* record = class_of(function);
    std::string alias = fresh(record != nullptr ? "slope_type_" : "slope_udf_");
    if (record != nullptr) {
      const std::string type = global_name(context_, type_of_record(record));
      if (type.empty()) return false;
      // A function or a variable may have the name of a class.
      source_.after.push_back(text("using ", alias, " = ", record->getKindName().str(), ' ', type, ';'));
      udfs_[n].callable = "::" + alias;
      udfs_[n].identity = text("&callable_tag<::", alias, '>');
      return true;
    }
    const std::string declaration = declare_address(function, alias);
    if (declaration.empty()) return false;
    source_.after.push_back(declaration);
    udfs_[n].identity = alias;
    udfs_[n].callable = text("Inlined<", alias, '>');
    return true;
  }

  /// The instances of a template share their text, and so do the uses of a macro's argument.
  std::vector<const Expr*> written_with(const Expr& maker) const {
    std::vector<const Expr*> all;
    for (const Expr* other : found_.makers)
      if (files_.getFileLoc(other->getBeginLoc()) == files_.getFileLoc(maker.getBeginLoc()) &&
          files_.getFileLoc(other->getEndLoc()) == files_.getFileLoc(maker.getEndLoc()) &&
          isa<LambdaExpr>(other) == isa<LambdaExpr>(maker))
        all.push_back(other);
    return all;
  }

  bool has_known_layout(const FunctionDecl& function) {
    std::set<const CXXRecordDecl*> records;
    if (const CXXRecordDecl* own = class_of(function)) find_closures(context_, type_of_record(own), records);
    for (const ParmVarDecl* parameter : function.parameters())
      find_closures(context_, parameter->getType(), records);
    return std::ranges::all_of(
        records, [&](const CXXRecordDecl* record) { return !record->isLambda() || order_captures(*record); });
  }

  bool order_captures(const CXXRecordDecl& closure) {
    if (closure.capture_size() < 2 ||
        llvm::all_of(closure.captures(), std::mem_fn(&LambdaCapture::isExplicit)))
      return true;
    const LambdaExpr* lambda = found_.lambda_of(closure);
    const CharSourceRange brace =
        lambda != nullptr ? edits_.editable(lambda->getBody()->getBeginLoc()) : CharSourceRange();
    const auto mentions = brace.isValid() ? mentions_of(*lambda) : std::nullopt;
    if (!mentions || llvm::any_of(written_with(*lambda), [&](const Expr* other) {
          return mentions_of(*cast<LambdaExpr>(other)) != mentions;
        }))
      return false;
    // Files that are not translated share a header's lambda, and with g++ have its captures in the order of
    // their use.
    const auto is_earlier = [&](const LambdaCapture& a, const LambdaCapture& b) {
      return files_.isBeforeInTranslationUnit(a.getLocation(), b.getLocation());
    };
    if (!files_.isInMainFile(brace.getBegin()) &&
        !std::is_sorted(closure.captures_begin(), closure.captures_end(), is_earlier))
      return false;
    if (ordered_.insert(brace.getEnd()).second) edits_.insert(brace.getEnd(), *mentions);
    return true;
  }

  void mark(const std::vector<std::size_t>& instances) {
    const Expr& maker = *found_.candidates[instances[0]].maker;
    std::map<std::string, const CXXRecordDecl*> by_signature;
    bool distinct = true;
    for (const Expr* other : written_with(maker)) {
      const CXXRecordDecl* record = other->getType()->getAsCXXRecordDecl();
      distinct &=
          record != nullptr && by_signature.emplace(signature_of(*record), record).first->second == record;
      // One type has one identity.
      distinct &=
          record == nullptr || record->isLambda() || global_name(context_, type_of_record(record)).empty();
    }
    if (!distinct || (by_signature.size() > 1 && by_signature.contains(""))) {
      for (const std::size_t n : instances)
        give_up(n, "it is made in a template, whose instances its types do not tell apart");
      return;
    }
    const bool by_type = by_signature.size() > 1;
    const ir::Udf& first = udfs_[instances[0]];
    const bool inlined =
        std::ranges::all_of(instances, [&](std::size_t n) { return udfs_[n].roles == first.roles; }) &&
        by_signature.size() == instances.size() && std::ranges::all_of(instances, [&](std::size_t n) {
          return ir::runs_unchecked_cells(udfs_[n]) && udfs_[n].swept == first.swept;
        });
    const std::string place = fresh("slope_place_");
    if (source_.before.empty())
      source_.before.emplace_back(
          "namespace slope::detail { template <class Place, class F> constexpr F made_at(F callable); }");
    source_.before.push_back(
        text("namespace { struct ", place, " { enum { by_type = ", by_type,
             ", applied = ", inlined && !first.has_body(), ", swept = ", inlined && first.swept,
             " }; static constexpr const char* roles() { return ", emit::quote(first.roles), "; } }; }"));
    const CharSourceRange range = edits_.editable(maker.getSourceRange());
    edits_.insert(range.getBegin(), " ::slope::detail::made_at<::" + place + ">(");
    edits_.insert(range.getEnd(), ")");
    for (const std::size_t n : instances)
      udfs_[n].identity =
          at_global_scope(text("&::slope::detail::callable_tag<::", place,
                               by_type ? signature_of(*class_of(*found_.candidates[n].function)) : "", '>'));
  }

  ASTContext& context_;
  const SourceManager& files_;
  const Discovery& found_;
  std::vector<ir::Udf>& udfs_;
  SourceEdits& edits_;
  emit::SourceFile source_;
  std::set<SourceLocation> ordered_;
  int names_ = 0;
};

}  // namespace

emit::SourceFile mark_callables(ASTContext& context, const Discovery& found, std::vector<ir::Udf>& udfs,
                                SourceEdits& edits) {
  return Marker(context, found, udfs, edits).run();
}

}  // namespace slope::frontend

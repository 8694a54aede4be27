#include "frontend/discover/discover.hpp"

#include <clang/AST/Attr.h>
#include <clang/AST/DeclFriend.h>
#include <clang/AST/StmtCXX.h>
#include <clang/Basic/SourceManager.h>

#include <set>

#include "frontend/evaluate/layout.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

/// What an array comes from, when that is no site: something that no stride can reach a UDF through.
constexpr int leaf = -2, unknown = ir::Site::unknown;

bool is_array(QualType type) { return instance_of(type, "slope", "Array") != nullptr; }

/// The name of the member of Array that `e` calls, or nothing.
StringRef array_method(const Expr* e) {
  const auto* call = dyn_cast<CXXMemberCallExpr>(e);
  const CXXMethodDecl* method = call != nullptr ? call->getMethodDecl() : nullptr;
  return method != nullptr && method->getIdentifier() != nullptr &&
                 is_array(method->getFunctionObjectParameterType())
             ? method->getName()
             : "";
}

const Expr* object_of(const Expr* call) { return cast<CXXMemberCallExpr>(call)->getImplicitObjectArgument(); }

/// Past the calls that give the same cells.
const Expr* same_cells(const Expr* e) {
  for (e = bare(e);; e = bare(e)) {
    const auto* call = dyn_cast<CallExpr>(e);
    if (llvm::is_contained({"edges", "chunked", "halo"}, array_method(e)))
      e = object_of(e);
    else if (call != nullptr && call->isCallToStdMove())
      e = call->getArg(0);
    else
      return e;
  }
}

/// The role of a parameter when its argument is an array, and a uniform's when no array could bind to it.
ir::Role role_for_array(const FunctionDecl& function, unsigned parameter) {
  const ASTContext& context = function.getASTContext();
  QualType type = function.getParamDecl(parameter)->getType();
  if (is_array_view(type)) return is_stencil(type) ? ir::Role::stencil : ir::Role::lookup;
  if (const auto* span = instance_of(type, "std", "span")) {
    const QualType cell = span->getTemplateArgs()[0].getAsType();
    if (instance_of(function.getParamDecl(0)->getType(), "std", "span") == nullptr ||
        !number_type(context, cell))
      return ir::Role::uniform;
    return cell.isConstQualified() ? ir::Role::line : parameter == 1 ? ir::Role::filled : ir::Role::uniform;
  }
  type = type.getNonReferenceType();
  return number_type(context, type) && !type->isEnumeralType() ? ir::Role::cell : ir::Role::uniform;
}

/// Whether a scan's state is more than a cell.
bool has_state(const FunctionDecl& function) {
  const ASTContext& context = function.getASTContext();
  const QualType type = function.getParamDecl(0)->getType().getNonReferenceType();
  return !number_type(context, type) ||
         !context.hasSameUnqualifiedType(type, function.getReturnType().getNonReferenceType());
}

class Finder {
 public:
  explicit Finder(ASTContext& context) : context_(context) {}

  Discovery run() {
    declarations(*context_.getTranslationUnitDecl());
    // A call through a pointer may be of any marked function of that type.
    for (const FunctionDecl* function : marked_)
      for (const Indirect& call : indirect_)
        if (context_.hasSameFunctionTypeIgnoringExceptionSpec(function->getType(), call.type))
          note_use(*function, call.arrays, call.usage, call.where);
    for (const FunctionDecl* function : marked_) add_default_bindings(*function);
    return std::move(found_);
  }

 private:
  struct Indirect {
    QualType type;
    std::vector<bool> arrays;
    StringRef usage;
    SourceLocation where;
  };

  void declarations(const DeclContext& scope) {
    for (const Decl* declaration : scope.decls()) {
      const auto* space = dyn_cast<NamespaceDecl>(declaration);
      if (context_.getSourceManager().isInSystemHeader(declaration->getLocation()) ||
          (space != nullptr && space->getName() == "slope"))
        continue;
      if (const auto* befriended = dyn_cast<FriendDecl>(declaration);
          befriended != nullptr && befriended->getFriendDecl() != nullptr)
        declaration = befriended->getFriendDecl();
      if (const auto* pattern = dyn_cast<FunctionTemplateDecl>(declaration)) {
        for (const FunctionDecl* instance : pattern->specializations()) function(*instance);
      } else if (const auto* class_pattern = dyn_cast<ClassTemplateDecl>(declaration)) {
        for (const auto* instance : class_pattern->specializations()) declarations(*instance);
      } else if (const auto* plain = dyn_cast<FunctionDecl>(declaration)) {
        function(*plain);
      } else if (const auto* variable = dyn_cast<VarDecl>(declaration)) {
        declare(*variable);
      } else if (const auto* inner = dyn_cast<DeclContext>(declaration);
                 inner != nullptr && !inner->isDependentContext()) {
        declarations(*inner);
      }
    }
  }

  void function(const FunctionDecl& declaration) {
    const FunctionDecl* definition = nullptr;
    if (!declaration.hasBody(definition) || definition->isDependentContext() ||
        !seen_.insert(definition).second)
      return;
    if (is_marked(*definition)) marked_.push_back(definition);
    if (const auto* constructor = dyn_cast<CXXConstructorDecl>(definition))
      for (const CXXCtorInitializer* init : constructor->inits()) statement(*init->getInit());
    statement(*definition->getBody());
  }

  int source_of(const Expr* e) const {
    e = same_cells(e);
    if (const auto site = site_at_.find(e); site != site_at_.end()) return site->second;
    if (const auto held = holds_.find(named_by(e)); held != holds_.end()) return held->second;
    const auto* call = dyn_cast<CallExpr>(e);
    const FunctionDecl* callee = call != nullptr ? call->getDirectCallee() : nullptr;
    if (callee == nullptr || callee->getIdentifier() == nullptr) return unknown;
    if (llvm::is_contained(
            {"slice", "every", "at", "as", "between", "with_axis", "transpose", "flip", "take", "expand"},
            array_method(e)))
      return source_of(object_of(e)) == leaf ? leaf : unknown;
    return llvm::is_contained({"open", "open_all", "filled", "from_memory", "from_parts", "cache"},
                              callee->getName())
               ? leaf
               : unknown;
  }

  /// A variable takes over the one use that its initialiser is, and each mention of it is another.
  void assign(const ValueDecl& variable, const Expr* value) {
    const int source = holds_[&variable] = source_of(value);
    if (source >= 0) --found_.sites[source].uses;
  }

  void declare(const VarDecl& variable) {
    if (!variable.hasInit() || variable.getInit()->isInstantiationDependent()) return;
    statement(*variable.getInit());
    if (is_array(variable.getType())) assign(variable, variable.getInit());
  }

  void statement(const Stmt& node) {
    if (const auto* list = dyn_cast<DeclStmt>(&node)) {
      for (const Decl* declaration : list->decls()) {
        if (const auto* variable = dyn_cast<VarDecl>(declaration)) declare(*variable);
        if (const auto* local_class = dyn_cast<CXXRecordDecl>(declaration)) declarations(*local_class);
      }
      return;
    }
    if (const auto* lambda = dyn_cast<LambdaExpr>(&node)) {
      found_.makers.push_back(lambda);
      if (const FunctionTemplateDecl* generic = lambda->getDependentCallOperator()) {
        for (const FunctionDecl* instance : generic->specializations()) function(*instance);
        return;
      }
    }
    const auto* e = dyn_cast<Expr>(&node);
    const StringRef method = e != nullptr ? array_method(e) : "";
    if ((method == "shape" || method == "size") && named_by(object_of(e)) != nullptr) return;
    const auto* assignment = dyn_cast<CXXOperatorCallExpr>(&node);
    if (assignment != nullptr && assignment->getOperator() == OO_Equal && is_array(assignment->getType()) &&
        named_by(assignment->getArg(0)) != nullptr)
      return reassign(*named_by(assignment->getArg(0)), assignment->getArg(1));

    const int loop = isa<ForStmt, WhileStmt, DoStmt, CXXForRangeStmt>(node) ? 1 : 0;
    loops_ += loop;
    for_each_child(node, [&](const Stmt& child) { statement(child); });
    loops_ -= loop;
    if (const auto* name = dyn_cast<DeclRefExpr>(&node); name != nullptr && source_of(name) >= 0)
      ++found_.sites[source_of(name)].uses;
    if (llvm::is_contained({"apply", "iterate", "sweep", "reduce", "lines", "scan"}, method))
      udf_call(cast<CXXMemberCallExpr>(node), method);
    if (method == "every" || method == "slice") stride(cast<CXXMemberCallExpr>(node), method);
  }

  void reassign(const ValueDecl& variable, const Expr* value) {
    statement(*value);
    const auto site = site_at_.find(same_cells(value));
    if (site != site_at_.end() && loops_ > 0 && named_by(same_cells(object_of(site->first))) == &variable)
      found_.sites[site->second].iterated = true;
    assign(variable, value);
  }

  void stride(const CXXMemberCallExpr& call, StringRef method) {
    const auto constant = [&](unsigned n) {
      Expr::EvalResult result;
      // An axis is wrapped in a class, which takes names too.
      const Expr* given = call.getArg(n)->getType()->isRecordType()
                              ? call.getArg(n)->IgnoreUnlessSpelledInSource()
                              : call.getArg(n);
      return given->EvaluateAsInt(result, context_) ? result.Val.getInt().getExtValue() : 0;
    };
    std::vector<Index> steps;
    for (unsigned n = method == "every" ? 0 : 3; n < call.getNumArgs(); ++n)
      steps.push_back(std::max<Index>(constant(n), 0));
    if (std::ranges::all_of(steps, [](Index step) { return step == 1; })) return;
    if (method == "slice" && constant(0) >= 0) steps = {0};
    if (method == "slice" && constant(0) < 0) steps.resize(std::min<Index>(-constant(0), 8), 1);
    const int source = source_of(call.getImplicitObjectArgument());
    if (source >= 0 && found_.sites[source].strides.empty() && !found_.sites[source].iterated)
      found_.sites[source].strides = steps;
    else if (source != leaf && steps.back() != 1)
      found_.has_loose_stride = true;
  }

  /// The function that an argument stands for, where the source settles that.
  const FunctionDecl* function_of(const Expr* e) const {
    if (const CXXRecordDecl* record = e->getType()->getAsCXXRecordDecl()) return call_operator_of(*record);
    Expr::EvalResult result;
    if (!e->EvaluateAsRValue(result, context_) || !result.Val.isLValue()) return nullptr;
    return dyn_cast_or_null<FunctionDecl>(result.Val.getLValueBase().dyn_cast<const ValueDecl*>());
  }

  void udf_call(const CXXMemberCallExpr& call, StringRef usage) {
    unsigned position = usage == "apply" ? 0 : usage == "scan" ? 3 : 1;
    if (usage == "lines" && call.getArg(1)->getType()->isIntegerType()) ++position;
    // The state of a scan and the line to fill have no argument.
    std::vector<bool> arrays(usage == "scan" || usage == "lines" ? 2 : 1, true);
    ir::Site site{0, {source_of(call.getImplicitObjectArgument())}, 1, usage == "iterate"};
    for (unsigned n = position + 1; n < call.getNumArgs(); ++n) {
      arrays.push_back(is_array(call.getArg(n)->getType()));
      if (arrays.back()) site.sources.push_back(source_of(call.getArg(n)));
    }
    std::ranges::replace(site.sources, leaf, unknown);
    const Expr* udf = call.getArg(position);
    const FunctionDecl* function = function_of(udf);
    if (!isa<LambdaExpr>(udf)) found_.makers.push_back(udf);
    if (function == nullptr && udf->getType()->isFunctionPointerType())
      indirect_.push_back({udf->getType()->getPointeeType(), arrays, usage, udf->getExprLoc()});
    if (function == nullptr || function->getNumParams() != arrays.size()) return;
    site.udf = note_use(*function, arrays, usage, udf->getExprLoc());
    if (Candidate& used = found_.candidates[site.udf];
        used.maker == nullptr && udf->getType()->isRecordType())
      used.maker = udf;
    if (usage != "apply" && usage != "iterate") return;
    site_at_[&call] = static_cast<int>(found_.sites.size());
    found_.sites.push_back(site);
  }

  Candidate& candidate(const FunctionDecl& declaration, const std::vector<bool>& arrays, bool is_scan) {
    const FunctionDecl* function = &declaration;
    if (!declaration.hasBody(function)) function = declaration.getCanonicalDecl();
    std::string roles;
    for (unsigned n = 0; n < arrays.size(); ++n)
      roles += static_cast<char>(arrays[n] ? role_for_array(*function, n) : ir::Role::uniform);
    if (is_scan && has_state(*function)) roles[0] = static_cast<char>(ir::Role::state);
    for (Candidate& known : found_.candidates)
      if (known.function == function && known.roles == roles) return known;
    return found_.candidates.emplace_back(Candidate{function, nullptr, roles});
  }

  int note_use(const FunctionDecl& function, const std::vector<bool>& arrays, StringRef usage,
               SourceLocation where) {
    Candidate& used = candidate(function, arrays, usage == "scan");
    if (used.call.isInvalid()) used.call = where;
    used.swept |= usage == "sweep";
    used.applied |= usage == "apply" || usage == "iterate";
    return static_cast<int>(&used - found_.candidates.data());
  }

  /// Another file may apply a UDF that this one does not. Its numbers are then likelier to be uniforms.
  void add_default_bindings(const FunctionDecl& function) {
    if (std::ranges::any_of(found_.candidates,
                            [&](const Candidate& known) { return known.function == &function; }))
      return;
    std::vector<bool> arrays(function.getNumParams(), true);
    // Only a scan could take a function that is first given the pair or tuple that it returns.
    const QualType result = function.getReturnType().getNonReferenceType();
    const bool is_scan =
        arrays.size() > 1 && result->isRecordType() &&
        context_.hasSameUnqualifiedType(function.getParamDecl(0)->getType().getNonReferenceType(), result);
    candidate(function, arrays, is_scan).applied = true;
    for (unsigned n = is_scan ? 2 : 1; n < arrays.size(); ++n)
      arrays[n] = is_array_view(function.getParamDecl(n)->getType()) ||
                  role_for_array(function, n) == ir::Role::filled;
    const std::size_t before = found_.candidates.size();
    if (function.isExternallyVisible()) candidate(function, arrays, is_scan).applied = true;
    if (found_.candidates.size() > before) found_.candidates.back().speculative = true;
  }

  ASTContext& context_;
  Discovery found_;
  std::set<const FunctionDecl*> seen_;
  std::vector<const FunctionDecl*> marked_;
  std::vector<Indirect> indirect_;
  std::map<const Expr*, int> site_at_;
  /// What each variable was last seen to be given. Branches and loops can make this wrong, which is harmless.
  std::map<const ValueDecl*, int> holds_;
  int loops_ = 0;
};

}  // namespace

bool is_marked(const FunctionDecl& function) {
  return llvm::any_of(function.redecls(), [](const FunctionDecl* one) {
    return llvm::any_of(one->specific_attrs<AnnotateAttr>(),
                        [](const AnnotateAttr* mark) { return mark->getAnnotation() == "slope.udf"; });
  });
}

Discovery discover(ASTContext& context) {
  Discovery found = Finder(context).run();
  // A lambda may be met after the template that it is passed to.
  for (Candidate& candidate : found.candidates) {
    const auto* method = dyn_cast<CXXMethodDecl>(candidate.function);
    if (method != nullptr && method->isInstance() && method->getParent()->isLambda())
      candidate.maker = candidate.lambda = found.lambda_of(*method->getParent());
  }
  return found;
}

const LambdaExpr* Discovery::lambda_of(const CXXRecordDecl& closure) const {
  for (const Expr* maker : makers)
    if (const auto* lambda = dyn_cast<LambdaExpr>(maker);
        lambda != nullptr && lambda->getLambdaClass() == &closure)
      return lambda;
  return nullptr;
}

}  // namespace slope::frontend

#include "frontend/evaluate/naming.hpp"

#include <clang/AST/ASTContext.h>
#include <clang/AST/DeclTemplate.h>
#include <clang/Basic/SourceManager.h>

#include "frontend/evaluate/releases.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

bool is_reachable(const NamedDecl& declaration);
bool is_reachable(ArrayRef<TemplateArgument> args);

bool is_reachable(QualType type) {
  type = type.getCanonicalType();
  if (!type->getPointeeType().isNull()) return is_reachable(type->getPointeeType());
  if (const ArrayType* array = type->getAsArrayTypeUnsafe()) return is_reachable(array->getElementType());
  if (const auto* function = type->getAs<FunctionProtoType>())
    return is_reachable(function->getReturnType()) &&
           llvm::all_of(function->getParamTypes(), [](QualType part) { return is_reachable(part); });
  return type->getAsTagDecl() == nullptr || is_reachable(*type->getAsTagDecl());
}

bool is_reachable(ArrayRef<TemplateArgument> args) {
  return llvm::all_of(args, [](const TemplateArgument& arg) {
    switch (arg.getKind()) {
      case TemplateArgument::Type: return is_reachable(arg.getAsType());
      case TemplateArgument::Integral: return is_reachable(arg.getIntegralType());
      case TemplateArgument::Declaration:
        return isa<FunctionDecl, VarDecl>(arg.getAsDecl()) && is_reachable(*arg.getAsDecl());
      case TemplateArgument::Pack: return is_reachable(arg.getPackAsArray());
      default: return arg.getKind() == TemplateArgument::Template;
    }
  });
}

/// A name in an unnamed namespace loses to any of the namespace around that, and clashes with those that it
/// uses.
bool is_hidden(const NamedDecl& declaration) {
  if (declaration.getFriendObjectKind() != Decl::FOK_None &&
      !declaration.getMostRecentDecl()->isInIdentifierNamespace(Decl::IDNS_Ordinary))
    return true;
  const DeclContext* scope = declaration.getDeclContext()->getRedeclContext();
  for (const NamespaceDecl* space;
       (space = dyn_cast<NamespaceDecl>(scope)) != nullptr && space->isAnonymousNamespace();) {
    scope = scope->getParent()->getRedeclContext();
    if (!scope->lookup(declaration.getDeclName()).empty()) return true;
    for (const UsingDirectiveDecl* directive : scope->using_directives())
      if (const NamespaceDecl* used = directive->getNominatedNamespace();
          !used->isAnonymousNamespace() && !used->lookup(declaration.getDeclName()).empty())
        return true;
  }
  return false;
}

bool is_reachable(const NamedDecl& declaration) {
  if (declaration.getIdentifier() == nullptr || declaration.getParentFunctionOrMethod() != nullptr ||
      is_hidden(declaration))
    return false;
  if (declaration.getAccess() == AS_private || declaration.getAccess() == AS_protected) return false;
  if (const auto* instance = dyn_cast<ClassTemplateSpecializationDecl>(&declaration);
      instance != nullptr && !is_reachable(instance->getTemplateArgs().asArray()))
    return false;
  const auto* owner = dyn_cast<TagDecl>(declaration.getDeclContext());
  return owner == nullptr || is_reachable(*owner);
}

PrintingPolicy policy_of(const ASTContext& context) {
  PrintingPolicy policy = context.getPrintingPolicy();
  policy.SuppressUnwrittenScope = policy.AlwaysIncludeTypeForTemplateArgument = true;
  print_canonically(policy);
  return policy;
}

std::string name_of(const NamedDecl& declaration, bool qualified) {
  std::string name;
  llvm::raw_string_ostream out(name);
  declaration.getNameForDiagnostic(out, policy_of(declaration.getASTContext()), qualified);
  return name;
}

}  // namespace

std::string global_name(const VarDecl& variable) {
  return is_reachable(variable) ? "::" + name_of(variable, true) : "";
}

std::string global_name(const ASTContext& context, QualType type) {
  return is_reachable(type) ? type.getCanonicalType().getAsString(policy_of(context)) : "";
}

std::string declare_address(const FunctionDecl& function, std::string& alias) {
  const TemplateArgumentList* args = function.getTemplateSpecializationArgs();
  const DeclContext* home = function.getDeclContext()->getRedeclContext();
  const auto* space = dyn_cast<NamespaceDecl>(home);
  // Within its own unnamed namespace nothing hides a function.
  const bool from_within = space != nullptr && space->isAnonymousNamespace() && args == nullptr &&
                           function.getIdentifier() != nullptr &&
                           function.getFriendObjectKind() == Decl::FOK_None;
  if (!from_within && (!is_reachable(function) || (args != nullptr && !is_reachable(args->asArray()))))
    return "";
  std::string address = from_within ? "&" + function.getNameAsString() : "&::" + name_of(function, true);
  if (!home->lookup(function.getDeclName()).isSingleResult()) {
    const std::string type =
        global_name(function.getASTContext(), function.getASTContext().getPointerType(function.getType()));
    if (type.empty()) return "";
    address = "static_cast<" + type + ">(" + address + ")";
  }
  std::string declaration = "[[maybe_unused]] constexpr auto " + alias + " = " + address + ";";
  for (; from_within && space != nullptr;
       space = dyn_cast<NamespaceDecl>(space->getParent()->getRedeclContext())) {
    declaration = (space->isInline() ? "inline namespace " : "namespace ") + space->getName().str() + " { " +
                  declaration + " }";
    if (!space->isAnonymousNamespace()) alias.insert(0, space->getName().str() + "::");
  }
  alias.insert(0, "::");
  return declaration;
}

bool is_of_lambda(const FunctionDecl& function) {
  const auto* method = dyn_cast<CXXMethodDecl>(&function);
  return method != nullptr && method->getParent()->isLambda();
}

std::string name_of_udf(const FunctionDecl& function) {
  const auto* method = dyn_cast<CXXMethodDecl>(&function);
  if (is_of_lambda(function))
    return "lambda@" + std::to_string(function.getASTContext().getSourceManager().getPresumedLineNumber(
                           method->getParent()->getLocation()));
  const bool is_object = method != nullptr && method->getOverloadedOperator() == OO_Call &&
                         method->getParent()->getIdentifier() != nullptr;
  return is_object ? name_of(*method->getParent(), false) : name_of(function, false);
}

}  // namespace slope::frontend

// What the evaluator knows of the standard library without reading it: <cmath>, builtins, and sorting.
#include <clang/Basic/SourceManager.h>

#include <cmath>

#include "codegen/analysis/cost.hpp"
#include "codegen/ir/network.hpp"
#include "frontend/evaluator.hpp"

namespace slope::frontend {

using namespace clang;
using ir::Op;

namespace {

/// Halves go away from zero. Adding the number just below one half cannot carry anything less over.
ir::Expr round_half_away(ir::Expr x) {
  const ir::Expr almost_half =
      ir::real(x->type, x->type == ir::Type::f32 ? std::nextafter(0.5F, 0.0F) : std::nextafter(0.5, 0.0));
  return ir::call("trunc", {ir::add(x, ir::call("copysign", {almost_half, x}))});
}

/// Null for a name that is not a pure function of floating values.
ir::Expr floating_function(const std::string& name, const std::vector<ir::Expr>& args) {
  static const std::set<std::string> plain{
      "acos", "acosh",     "asin",  "asinh",  "atan", "atan2", "atanh", "cbrt", "ceil",   "copysign",
      "cos",  "cosh",      "erf",   "erfc",   "exp",  "exp2",  "expm1", "fabs", "fdim",   "floor",
      "fma",  "fmod",      "hypot", "lgamma", "log",  "log10", "log1p", "log2", "logb",   "nextafter",
      "pow",  "remainder", "rint",  "sin",    "sinh", "sqrt",  "tan",   "tanh", "tgamma", "trunc"};
  const ir::Expr a = args.front(), b = args.back(), infinity = ir::real(a->type, HUGE_VAL);
  // Compilers make this same step, in the untranslated build too.
  if (name == "pow" && ir::is_constant(b, 2)) return ir::multiply(a, a);
  if (plain.contains(name)) return ir::call(name, args);
  if (name == "nearbyint" || name == "lrint" || name == "llrint") return ir::call("rint", {a});
  if (name == "round" || name == "lround" || name == "llround") return round_half_away(a);
  if (name == "fmin" || name == "fmax")
    return ir::select(ir::is_nan(b), a, name == "fmin" ? ir::min(b, a) : ir::max(b, a));
  if (name == "isnan") return ir::is_nan(a);
  if (name == "isunordered") return ir::binary(Op::unordered, a, b);
  if (name == "isinf") return ir::equal(ir::call("fabs", {a}), infinity);
  if (name == "isfinite") return ir::less(ir::call("fabs", {a}), infinity);
  if (name == "signbit")
    return ir::less(ir::call("copysign", {ir::real(a->type, 1), a}), ir::real(a->type, 0));
  if (name == "isless" || name == "isgreater") return name == "isless" ? ir::less(a, b) : ir::less(b, a);
  return nullptr;
}

}  // namespace

std::optional<Value> Evaluator::call_builtin(const CallExpr& e, const FunctionDecl& callee) {
  if (callee.getIdentifier() == nullptr) return std::nullopt;
  StringRef name = callee.getName();
  // Told that it runs in a constant expression, the library uses plain loops in place of memmove.
  if (name.ends_with("is_constant_evaluated"))
    return Value::of(ir::boolean(context_.getSourceManager().isInSystemHeader(
        context_.getSourceManager().getExpansionLoc(e.getExprLoc()))));
  if (callee.getBuiltinID() == 0) return std::nullopt;
  name.consume_front("__builtin_");
  if (llvm::is_contained(
          {"move", "move_if_noexcept", "forward", "as_const", "addressof", "__addressof", "expect"}, name))
    return evaluate(e.getArg(0));
  if (name == "constant_p") return Value::of(ir::integer(type_of(e.getType()), 0));
  if (name == "unreachable") return state_.reset(), Value{};
  if (e.getNumArgs() == 0 || name.starts_with("nan")) return evaluate_constant(e);

  const auto unknown = [&] { return Unsupported{"it calls '" + name.str() + "'"}; };
  std::vector<ir::Expr> args;
  for (const Expr* arg : e.arguments())
    args.push_back(number_type(context_, arg->getType()) ? number(arg) : throw unknown());
  if (name == "abs" || name == "labs" || name == "llabs")
    return Value::of(ir::max(args[0], ir::unary(Op::negate, args[0])));
  if (!std::ranges::all_of(
          args, [&](ir::Expr arg) { return ir::is_floating(arg->type) && arg->type == args[0]->type; }))
    throw unknown();
  ir::Expr result = floating_function(name.str(), args);
  if (result == nullptr && name.ends_with("f")) result = floating_function(name.drop_back().str(), args);
  if (result == nullptr) throw unknown();
  udf_.chooses_zeros |= name.starts_with("fmin") || name.starts_with("fmax");
  // A compiler folds a call on constants with exact rounding, which the library does not always match. So a
  // call that is constant only because a loop was unrolled here is left to the library, as it would have
  // been.
  if (ir::is_library_call(result) && loop_depth_ > 0 &&
      std::ranges::all_of(args, [](ir::Expr arg) { return ir::is_constant(arg); }) &&
      !std::ranges::all_of(e.arguments(), [&](const Expr* arg) { return arg->isEvaluatable(context_); }))
    result = ir::make({Op::call, result->type, result->args, 1, 0, result->name});
  return Value::of(ir::cast(type_of(e.getType()), result));
}

std::optional<Value> Evaluator::call_sort(const FunctionDecl& callee, ArrayRef<const Expr*> args) {
  // Those of std::ranges are objects, of classes named after them.
  const auto* method = dyn_cast<CXXMethodDecl>(&callee);
  const NamedDecl& named = method != nullptr ? static_cast<const NamedDecl&>(*method->getParent()) : callee;
  if (named.getIdentifier() == nullptr || (method != nullptr && method->getOverloadedOperator() != OO_Call))
    return std::nullopt;
  StringRef name = named.getName();
  if (method != nullptr && !(name.consume_front("__") && name.consume_back("_fn"))) return std::nullopt;
  if (!llvm::is_contained({"sort", "stable_sort", "partial_sort", "nth_element"}, name) ||
      !StringRef(named.getQualifiedNameAsString()).starts_with("std::"))
    return std::nullopt;

  const Unsupported not_a_window{"it sorts something other than a window of up to " +
                                 std::to_string(ir::largest_network) + " numbers, by < or >"};
  std::vector<Value> iterators;
  QualType element;
  bool descending = false;
  for (const Expr* arg : args) {
    const CXXRecordDecl* helper = arg->getType()->getAsCXXRecordDecl();
    if (const auto range = fixed_array(context_, arg->getType())) {
      element = range->first;
      iterators = {evaluate(arg)};
      iterators.push_back(iterators[0].moved(range->second * size_of(element)));
    } else if (arg->getType()->isPointerType() && arg->isPRValue()) {
      element = arg->getType()->getPointeeType();
      iterators.push_back(evaluate(arg));
    } else if (helper != nullptr && StringRef(helper->getQualifiedNameAsString()).starts_with("std::") &&
               llvm::is_contained({"less", "greater", "identity"}, helper->getName())) {
      // One for another type would convert before it compares.
      const auto* typed = dyn_cast<ClassTemplateSpecializationDecl>(helper);
      const QualType compared = typed != nullptr ? typed->getTemplateArgs()[0].getAsType() : context_.VoidTy;
      if (element.isNull() || !(compared->isVoidType() || context_.hasSameUnqualifiedType(compared, element)))
        throw not_a_window;
      descending |= helper->getName() == "greater";
    } else {
      throw not_a_window;
    }
  }
  std::vector<Index> offsets;
  for (const Value& iterator : iterators)
    offsets.push_back(iterator.kind == Value::Kind::pointer && iterator.object == iterators[0].object &&
                              ir::is_constant(iterator.expr)
                          ? iterator.expr->value
                          : throw not_a_window);
  std::ranges::sort(offsets);
  const Index size = size_of(element), count = (offsets.back() - offsets.front()) / size;
  if (!number_type(context_, element) || count > Index{ir::largest_network}) throw not_a_window;

  const auto at = [&](Index n) {
    return Value::pointer(iterators[0].object, offsets.front() + (descending ? count - 1 - n : n) * size);
  };
  std::vector<ir::Expr> values;
  for (Index n = 0; n < count; ++n) values.push_back(number(load(at(n), element)));
  if (element->isFloatingType()) udf_.sorts = udf_.chooses_zeros = true;
  const Index middle = offsets.size() == 3 ? (offsets[1] - offsets[0]) / size : count / 2;
  values = ir::sorting_network(
      values,
      middle < count ? std::optional<std::size_t>(descending ? count - 1 - middle : middle) : std::nullopt);
  for (Index n = 0; n < count; ++n) store(at(n), element, Value::of(values[n]));
  return Value::pointer(iterators[0].object, offsets.back());
}

}  // namespace slope::frontend

// The calls that the evaluator knows without reading a body: the compiler's built-in functions.
#include <cmath>

#include "frontend/evaluate/builtins.hpp"
#include "frontend/evaluate/evaluator.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;

bool Evaluator::is_in_library() const {
  return frames_.back().function != nullptr && is_standard(*frames_.back().function);
}

std::optional<Value> Evaluator::call_builtin(const CallExpr& e, const FunctionDecl& callee) {
  if (callee.getIdentifier() == nullptr) return std::nullopt;
  StringRef name = callee.getName();
  if (name.ends_with("is_constant_evaluated") && (callee.getBuiltinID() != 0 || callee.isInStdNamespace())) {
    // The library gives the same either way, and for a constant expression it uses plain loops.
    if (!is_in_library()) throw Unsupported{"it asks whether it is evaluated as a constant"};
    return Value::of(ir::boolean(true));
  }
  if (is_own_maths(callee)) return call_number_function(e, "math::" + name.str());
  // A function of the user's own may have the name of one of the C library.
  if (callee.getBuiltinID() == 0 ||
      (callee.hasBody() && !callee.isInStdNamespace() && !callee.isInlineBuiltinDeclaration()))
    return std::nullopt;
  name.consume_front("__builtin_");
  if (llvm::is_contained(
          {"move", "move_if_noexcept", "forward", "as_const", "addressof", "__addressof", "launder"}, name))
    return evaluate(e.getArg(0));
  if (name == "expect" && !e.getArg(1)->HasSideEffects(context_)) return evaluate(e.getArg(0));
  if (name == "constant_p" && is_in_library()) return Value::of(ir::integer(type_of(e.getType()), 0));
  if (name == "unreachable") {
    state_.reset();
    throw DeadEnd{};
  }
  if (callee.isNoReturn()) never_return();
  if (const auto* payload =
          name.starts_with("nan") ? dyn_cast<StringLiteral>(e.getArg(0)->IgnoreParenImpCasts()) : nullptr;
      payload != nullptr && payload->getLength() == 0)
    return Value::of(ir::real(type_of(e.getType()), NAN));
  if (llvm::is_contained({"inf", "inff", "huge_val", "huge_valf", "nan", "nanf"}, name))
    return evaluate_constant(e);
  if (llvm::is_contained({"memcpy", "memmove", "memset"}, name)) return call_memory_function(e, name);
  return call_number_function(e, name);
}

Value Evaluator::call_memory_function(const CallExpr& e, StringRef name) {
  Value args[3];
  in_any_order(3, [&](std::size_t n) { args[n] = evaluate(e.getArg(n)); });
  const ir::Expr size = number(args[2]);
  if (!ir::is_constant(size) || size->value < 0)
    throw Unsupported{"it calls " + name.str() + " with a size that is known only at run time"};
  // Whole values make better code than their bytes, and pointers have no bytes.
  const bool clears = name == "memset" && ir::is_constant(number(args[1]), 0);
  QualType element = e.getArg(0)->IgnoreParenImpCasts()->getType();
  element = element->isArrayType() ? context_.getBaseElementType(element) : element->getPointeeType();
  const auto has_padding = [&] {
    Index used = 0;
    for (const Part& leaf : leaves_of(context_, element)) used += size_of(leaf.type);
    return used != size_of(element);
  };
  if (element.isNull() || element->isIncompleteType() || size->value % size_of(element) != 0 ||
      has_padding() || (name == "memset" && !clears))
    element = context_.UnsignedCharTy;
  const QualType all = context_.getConstantArrayType(element, llvm::APInt(64, size->value / size_of(element)),
                                                     nullptr, ArraySizeModifier::Normal, 0);
  if (name != "memset") return copy(args[1], args[0], all), args[0];
  if (clears) return zero(args[0], all), args[0];
  for (const Part& byte : parts_of(context_, all))
    store(args[0].moved(byte.offset), byte.type, Value::of(ir::cast(ir::Type::u8, number(args[1]))));
  return args[0];
}

/// Looks through the library's own overloads, such as `std::pow(float, int)`, to the call in the user's code.
Index Evaluator::constants_written_in(const CallExpr& e, StringRef name) {
  const CallExpr* written = &e;
  for (auto inner = frames_.rbegin(); inner->call != nullptr && is_standard(*inner->function); ++inner) {
    if (inner->function->getIdentifier() == nullptr || !name.starts_with(inner->function->getName()) ||
        inner->call->getNumArgs() != e.getNumArgs())
      break;
    written = inner->call;
  }
  Index bits = 0;
  for (unsigned n = 0; n < written->getNumArgs(); ++n)
    if (written->getArg(n)->isEvaluatable(context_)) bits |= Index{1} << n;
  return bits;
}

Value Evaluator::call_number_function(const CallExpr& e, StringRef name) {
  const auto unknown = [&] { return Unsupported{"it calls '" + name.str() + "'"}; };
  const auto is_number = [&](const Expr* arg) { return number_type(context_, arg->getType()).has_value(); };
  std::vector<ir::Expr> args(e.getNumArgs());
  std::string function = name.str();
  if (llvm::is_contained({"cabs", "cabsf", "carg", "cargf"}, name)) {
    const Value complex = evaluate(e.getArg(0));
    args = {number(load(complex, e.getType())),
            number(load(complex.moved(size_of(e.getType())), e.getType()))};
    function = name.starts_with("cabs") ? "hypot" : "atan2";
    if (function == "atan2") std::swap(args[0], args[1]);
  } else {
    if (args.empty() || !is_number(&e) || !llvm::all_of(e.arguments(), is_number)) throw unknown();
    in_any_order(args.size(), [&](std::size_t n) { args[n] = number(e.getArg(n)); });
  }
  const Index written = is_rounded_function(name) ? constants_written_in(e, name) : 0;
  ir::Expr result = builtin_function(function, args, written);
  if (result == nullptr) throw unknown();
  udf_.chooses_zeros |= name.starts_with("fmin") || name.starts_with("fmax");
  // Optimising compilers all make this step.
  if (result->name == "pow" && ir::is_constant(args[1], 2) && ir::is_written(result, 1)) {
    result = ir::multiply(args[0], args[0]);
    udf_.needs_optimiser = true;
  }
  return Value::of(ir::cast(type_of(e.getType()), result));
}

}  // namespace slope::frontend

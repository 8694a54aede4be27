// The built-in operators, on numbers, pointers and complex numbers.
#include <cmath>

#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

using namespace clang;
using ir::Op;
using Kind = Value::Kind;

namespace {

Unsupported unknown(StringRef symbol) { return {"it uses the operator " + symbol.str()}; }

ir::Expr compare(BinaryOperatorKind op, ir::Expr a, ir::Expr b) {
  switch (op) {
    case BO_LT: return ir::less(a, b);
    case BO_GT: return ir::less(b, a);
    case BO_LE: return ir::binary(Op::less_equal, a, b);
    case BO_GE: return ir::binary(Op::less_equal, b, a);
    case BO_EQ: return ir::equal(a, b);
    case BO_NE: return ir::opposite(ir::equal(a, b));
    default: throw unknown(BinaryOperator::getOpcodeStr(op));
  }
}

/// A real operand has no imaginary part, which is not the same as one of zero.
struct Complex {
  ir::Expr re, im;
};

/// Where the plain product is NaN in both parts, the compiler's library tries to recover an infinity.
ir::Expr needs_recovery(const Complex& a, const Complex& b, const Complex& product) {
  ir::Expr infinite = ir::boolean(false);
  for (const ir::Expr part : {a.re, a.im, b.re, b.im, ir::multiply(a.re, b.re), ir::multiply(a.re, b.im),
                              ir::multiply(a.im, b.re), ir::multiply(a.im, b.im)})
    infinite = ir::either(infinite, ir::equal(ir::call("fabs", {part}), ir::real(part->type, HUGE_VAL)));
  return ir::both(ir::both(ir::is_nan(product.re), ir::is_nan(product.im)), infinite);
}

Complex complex_result(BinaryOperatorKind op, const Complex& a, const Complex& b) {
  using namespace ir;
  if (op == BO_Add)
    return {add(a.re, b.re), a.im == nullptr ? b.im : b.im == nullptr ? a.im : add(a.im, b.im)};
  if (op == BO_Sub)
    return {subtract(a.re, b.re), a.im == nullptr   ? unary(Op::negate, b.im)
                                  : b.im == nullptr ? a.im
                                                    : subtract(a.im, b.im)};
  if (op == BO_Div && b.im == nullptr)
    return {binary(Op::divide, a.re, b.re), binary(Op::divide, a.im, b.re)};
  if (op != BO_Mul)
    throw Unsupported{"it divides by a complex number, which each compiler does in its own way"};
  if (a.im == nullptr || b.im == nullptr)
    return {multiply(a.re, b.re), a.im == nullptr ? multiply(a.re, b.im) : multiply(a.im, b.re)};
  return {subtract(multiply(a.re, b.re), multiply(a.im, b.im)),
          add(multiply(a.re, b.im), multiply(a.im, b.re))};
}

}  // namespace

Value Evaluator::compare_pointers(BinaryOperatorKind op, const Value& a, const Value& b,
                                  Index element_size) const {
  if (a.kind == Kind::choice)
    return choose(a.choice->condition, compare_pointers(op, a.choice->a, b, element_size),
                  compare_pointers(op, a.choice->b, b, element_size));
  if (b.kind == Kind::choice)
    return choose(b.choice->condition, compare_pointers(op, a, b.choice->a, element_size),
                  compare_pointers(op, a, b.choice->b, element_size));
  const bool equality = op == BO_EQ || op == BO_NE;
  if (equality && a.kind == Kind::function && b == Value::pointer(0))
    return Value::of(ir::boolean(op == BO_NE));
  if (a.kind != Kind::pointer || b.kind != Kind::pointer)
    throw Unsupported{"it compares pointers that cannot be followed"};
  if (a.object != b.object) {
    // The data of an empty vector may be null, and two uniforms may hold spans of the same memory.
    const auto is_data = [&](int object) {
      return (is_on_heap(object) && !is_in_library()) ||
             (externals_.contains(object) && externals_.at(object).is_sequence);
    };
    const bool may_meet =
        (is_data(a.object) && (b.object == 0 || is_data(b.object))) || (is_data(b.object) && a.object == 0);
    if (!equality || may_meet) throw Unsupported{"it compares pointers to different objects"};
    return Value::of(ir::boolean(op == BO_NE));
  }
  if (op != BO_Sub) return Value::of(compare(op, a.expr, b.expr));
  const ir::Linear bytes(ir::subtract(a.expr, b.expr));
  const bool divides = bytes.common_factor() % element_size == 0 && bytes.constant % element_size == 0;
  return Value::of(divides ? bytes.divided(element_size).expr()
                           : ir::binary(Op::divide, bytes.expr(), ir::index(element_size)));
}

Value Evaluator::evaluate_unary(const UnaryOperator& e, const Value* place) {
  if (e.getOpcode() == UO_Extension) return evaluate(e.getSubExpr(), place);
  if (e.getOpcode() == UO_AddrOf && e.getType()->isMemberPointerType()) return evaluate_constant(e);
  const QualType type = e.getSubExpr()->getType();
  Value operand = evaluate(e.getSubExpr());
  if (type->isAnyComplexType() && (e.getOpcode() == UO_Real || e.getOpcode() == UO_Imag)) {
    const Value part = operand.moved(e.getOpcode() == UO_Imag ? size_of(e.getType()) : 0);
    return e.isGLValue() ? part : load(part, e.getType());
  }
  if (e.getOpcode() == UO_AddrOf && e.getType()->isPointerType()) return operand;
  if (type->isAnyComplexType()) throw unknown(UnaryOperator::getOpcodeStr(e.getOpcode()));
  if (e.isIncrementDecrementOp()) {
    const Value before = load(operand, type);
    const bool is_pointer = type->isPointerType();
    const ir::Type own = is_pointer ? ir::Type::i64 : type_of(type),
                   promoted = ir::size_of(own) < 4 ? ir::Type::i32 : own;
    const Value after = arithmetic(e.isIncrementOp() ? BO_Add : BO_Sub,
                                   is_pointer ? before : Value::of(ir::cast(promoted, number(before))), type,
                                   Value::of(ir::number(promoted, 1)), context_.IntTy);
    store(operand, type, is_pointer ? after : Value::of(ir::cast(own, number(after))));
    return e.isPrefix() ? operand : before;
  }
  switch (e.getOpcode()) {
    case UO_Deref:
    case UO_Plus: return operand;
    case UO_Minus: return Value::of(ir::unary(Op::negate, number(operand)));
    case UO_Not:
    case UO_LNot: return Value::of(ir::unary(Op::complement, number(operand)));
    default: throw unknown(UnaryOperator::getOpcodeStr(e.getOpcode()));
  }
}

/// Where each cell starts a loop in a turn of its own, a sum of things that differ between cells often does
/// not.
ir::Expr Evaluator::without_cancelled_terms(ir::Expr e) {
  if ((e->loops & rolled_.staggered) == 0 || !e->varying || !ir::is_integer(e->type)) return e;
  const ir::Bounder::Sum sum = ir::Bounder().modular(e);
  const ir::Expr simpler = ir::cast(e->type, sum.value.expr());
  if (simpler->varying) return e;
  found.premises.add(sum.premises);
  return simpler;
}

Value Evaluator::arithmetic(BinaryOperatorKind op, const Value& a, QualType a_type, const Value& b,
                            QualType b_type) {
  if (is_address(a_type) && is_address(b_type))
    return compare_pointers(op, a, b, op == BO_Sub ? size_of(a_type->getPointeeType()) : 1);
  if (b_type->isPointerType()) return arithmetic(op, b, b_type, a, a_type);
  if (a_type->isPointerType())
    return a.moved(ir::multiply(ir::cast(ir::Type::i64, number(b)),
                                ir::index((op == BO_Sub ? -1 : 1) * size_of(a_type->getPointeeType()))));
  static const std::map<BinaryOperatorKind, Op> operations{
      {BO_Add, Op::add},       {BO_Sub, Op::subtract},   {BO_Mul, Op::multiply},    {BO_Div, Op::divide},
      {BO_Rem, Op::remainder}, {BO_Shl, Op::shift_left}, {BO_Shr, Op::shift_right}, {BO_And, Op::bit_and},
      {BO_Or, Op::bit_or},     {BO_Xor, Op::bit_xor}};
  // Only the count of a shift can have another type.
  const ir::Expr x = number(a), y = ir::cast(x->type, number(b));
  const auto operation = operations.find(op);
  return Value::of(operation != operations.end()
                       ? without_cancelled_terms(ir::binary(operation->second, x, y))
                       : compare(op, x, y));
}

/// The result is a copy of one of the library's constants, such as `std::strong_ordering::less`.
Value Evaluator::compare_three_ways(const BinaryOperator& e, const Value& a, const Value& b,
                                    const Value& place) {
  const ComparisonCategoryInfo& category = context_.CompCategories.getInfoForType(e.getType());
  const auto holds = [&](BinaryOperatorKind op) {
    return number(arithmetic(op, a, e.getLHS()->getType(), b, e.getRHS()->getType()));
  };
  Value result = address_of(*(category.isPartial() ? category.getUnordered() : category.getGreater())->VD);
  if (category.isPartial()) result = choose(holds(BO_GT), address_of(*category.getGreater()->VD), result);
  result = choose(holds(BO_EQ), address_of(*category.getEqualOrEquiv()->VD), result);
  copy(choose(holds(BO_LT), address_of(*category.getLess()->VD), result), place, e.getType());
  return place;
}

/// For an assignment, `a` is the address of its left side.
Value Evaluator::complex_arithmetic(const BinaryOperator& e, const Value& a, const Value& b,
                                    const Value* place) {
  const QualType left = e.getLHS()->getType(), right = e.getRHS()->getType();
  if (e.getOpcode() == BO_Assign) return copy(b, a, left), a;
  const auto* complex = e.getType()->getAs<ComplexType>();
  if (complex == nullptr || !complex->isComplexType()) throw unknown(e.getOpcodeStr());
  const QualType element = complex->getElementType();
  const auto parts = [&](const Value& value, QualType type) -> Complex {
    if (context_.hasSameUnqualifiedType(type, element)) return {number(value), nullptr};
    if (!context_.hasSameUnqualifiedType(type, e.getType())) throw unknown(e.getOpcodeStr());
    return {number(load(value, element)), number(load(value.moved(size_of(element)), element))};
  };
  const BinaryOperatorKind op =
      e.isAssignmentOp() ? BinaryOperator::getOpForCompoundAssignment(e.getOpcode()) : e.getOpcode();
  const Complex x = parts(a, left), y = parts(b, right), result = complex_result(op, x, y);
  if (op == BO_Mul && x.im != nullptr && y.im != nullptr) escape_if(needs_recovery(x, y, result));
  const Value& target = e.isAssignmentOp() ? a : *place;
  store(target, element, Value::of(result.re));
  store(target.moved(size_of(element)), element, Value::of(result.im));
  return target;
}

Value Evaluator::evaluate_binary(const BinaryOperator& e, const Value* place) {
  const Expr *left = e.getLHS(), *right = e.getRHS();
  if (e.isCommaOp()) return evaluate(left), evaluate(right, place);
  if (e.isLogicalOp()) {
    const bool is_or = e.getOpcode() == BO_LOr;
    const ir::Expr first = number(left);
    return choose_lazily(
        is_or ? first : ir::opposite(first), [&] { return Value::of(ir::boolean(is_or)); },
        [&] { return evaluate(right); });
  }
  if (e.isPtrMemOp() && !e.isGLValue()) throw unknown(e.getOpcodeStr());
  // C++ does fix the order for shifts and assignments, but not every compiler keeps to it.
  Value a, b;
  in_any_order(2, [&](std::size_t n) { (n == 0 ? a : b) = evaluate(n == 0 ? left : right); });
  const QualType type = left->getType();
  if (e.isPtrMemOp()) return a.moved(number(b));
  if (e.getOpcode() == BO_Cmp) return compare_three_ways(e, a, b, *place);
  if (type->isAnyComplexType() || right->getType()->isAnyComplexType())
    return complex_arithmetic(e, a, b, place);
  if (!e.isAssignmentOp()) return arithmetic(e.getOpcode(), a, type, b, right->getType());
  if (const auto* compound = dyn_cast<CompoundAssignOperator>(&e)) {
    const auto converted = [&](const Value& v, QualType to) {
      return to->isPointerType() ? v : Value::of(ir::cast(type_of(to), number(v)));
    };
    const Value before = converted(load(a, type), compound->getComputationLHSType());
    b = converted(arithmetic(BinaryOperator::getOpForCompoundAssignment(e.getOpcode()), before, type, b,
                             right->getType()),
                  type);
  }
  store(a, type, b);
  return a;
}

}  // namespace slope::frontend

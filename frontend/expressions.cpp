// The evaluator's expressions. Clang has made every promotion and conversion explicit, so they are kept
// exactly.
#include "codegen/ir/linear.hpp"
#include "frontend/evaluator.hpp"

namespace slope::frontend {

using namespace clang;
using ir::Op;
using Kind = Value::Kind;

namespace {

bool is_aggregate(const Expr& e) {
  return e.isPRValue() && (e.getType()->isRecordType() || e.getType()->isArrayType());
}

/// What stands behind a node that changes nothing, or null.
const Expr* wrapped(const Expr& e) {
  if (const auto* full = dyn_cast<FullExpr>(&e)) return full->getSubExpr();
  if (const auto* paren = dyn_cast<ParenExpr>(&e)) return paren->getSubExpr();
  if (const auto* argument = dyn_cast<CXXDefaultArgExpr>(&e)) return argument->getExpr();
  if (const auto* init = dyn_cast<CXXDefaultInitExpr>(&e)) return init->getExpr();
  if (const auto* parameter = dyn_cast<SubstNonTypeTemplateParmExpr>(&e)) return parameter->getReplacement();
  if (const auto* rewritten = dyn_cast<CXXRewrittenBinaryOperator>(&e)) return rewritten->getSemanticForm();
  const auto* list = dyn_cast<InitListExpr>(&e);
  return list != nullptr && list->getNumInits() == 1 && list->isTransparent() ? list->getInit(0) : nullptr;
}

ir::Expr compare(BinaryOperatorKind op, ir::Expr a, ir::Expr b) {
  switch (op) {
    case BO_LT: return ir::less(a, b);
    case BO_GT: return ir::less(b, a);
    case BO_LE: return ir::binary(Op::less_equal, a, b);
    case BO_GE: return ir::binary(Op::less_equal, b, a);
    case BO_EQ: return ir::equal(a, b);
    case BO_NE: return ir::opposite(ir::equal(a, b));
    default: throw Unsupported{"it uses the operator " + BinaryOperator::getOpcodeStr(op).str()};
  }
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
  if (a.kind != Kind::pointer || b.kind != Kind::pointer)
    throw Unsupported{"it compares pointers that cannot be followed"};
  if (const auto table = externals_.find(a.object + b.object);
      (a.object == 0 || b.object == 0) && table != externals_.end() && table->second.is_sequence)
    throw Unsupported{"it asks whether the data of a uniform is null"};
  if (a.object != b.object) return Value::of(compare(op, ir::index(a.object), ir::index(b.object)));
  if (op != BO_Sub) return Value::of(compare(op, a.expr, b.expr));
  const ir::Linear bytes(ir::subtract(a.expr, b.expr), ir::Linear::Ints::may_wrap);
  const bool divides = bytes.common_factor() % element_size == 0 && bytes.constant % element_size == 0;
  return Value::of(divides ? bytes.divided(element_size).expr()
                           : ir::binary(Op::divide, bytes.expr(), ir::index(element_size)));
}

Value Evaluator::evaluate(const Expr* e, const Value* place) {
  count_step();
  if (const auto* known = dyn_cast<ConstantExpr>(e);
      known != nullptr && e->isPRValue() && number_type(context_, e->getType()))
    return evaluate_constant(*e);
  if (const Expr* inner = wrapped(*e)) return evaluate(inner, place);
  if (!is_aggregate(*e)) place = nullptr;
  const Value temporary = is_aggregate(*e) && place == nullptr ? allocate(e->getType()) : Value{};
  if (temporary.kind != Kind::none) place = &temporary;

  if (const auto* name = dyn_cast<DeclRefExpr>(e))
    return e->isPRValue() && !isa<FunctionDecl>(name->getDecl()) ? evaluate_constant(*e)
                                                                 : address_of(*name->getDecl());
  if (const auto* cast = dyn_cast<CastExpr>(e)) return evaluate_cast(*cast, place);
  if (const auto* unary = dyn_cast<UnaryOperator>(e)) return evaluate_unary(*unary);
  if (const auto* binary = dyn_cast<BinaryOperator>(e)) return evaluate_binary(*binary, place);
  if (const auto* call = dyn_cast<CallExpr>(e)) return evaluate_call(*call, place);
  if (const auto* member = dyn_cast<MemberExpr>(e)) return evaluate_member(*member);
  if (isa<CXXThisExpr>(e)) return frame().self;
  if (const auto* subscript = dyn_cast<ArraySubscriptExpr>(e)) {
    const Value base = evaluate(subscript->getBase());
    return arithmetic(BO_Add, base, subscript->getBase()->getType(), evaluate(subscript->getIdx()),
                      subscript->getIdx()->getType());
  }
  if (const auto* choice = dyn_cast<ConditionalOperator>(e))
    return choose_lazily(
        number(choice->getCond()), [&] { return evaluate(choice->getTrueExpr(), place); },
        [&] { return evaluate(choice->getFalseExpr(), place); });
  if (const auto* materialised = dyn_cast<MaterializeTemporaryExpr>(e)) {
    Value address = allocate(e->getType());
    initialise(address, e->getType(), materialised->getSubExpr());
    return address;
  }
  if (const auto* opaque = dyn_cast<OpaqueValueExpr>(e); opaque != nullptr && opaque_values_.contains(opaque))
    return opaque_values_.at(opaque);
  if (isa<ArrayInitIndexExpr>(e)) return Value::of(ir::integer(type_of(e->getType()), array_init_index_));
  if (isa<CXXThrowExpr>(e)) throw Unsupported{"it may throw"};
  if (isa<CXXNewExpr, CXXDeleteExpr>(e)) throw Unsupported{"it allocates memory"};
  return place != nullptr ? evaluate_aggregate(*e, *place) : evaluate_constant(*e);
}

Value Evaluator::evaluate_constant(const Expr& e) {
  if (e.getType()->isVoidType() && isa<CXXScalarValueInitExpr>(e)) return {};
  Expr::EvalResult result;
  if (!e.isPRValue() || !e.EvaluateAsRValue(result, context_) || result.HasSideEffects)
    throw Unsupported{std::string("it has an expression of the kind ") + e.getStmtClassName()};
  if (result.Val.isLValue() && result.Val.isNullPointer()) return Value::pointer(0);
  Object value;
  fill_constant(value, 0, e.getType(), result.Val);
  return value[0];
}

Value Evaluator::evaluate_aggregate(const Expr& e, const Value& place) {
  const QualType type = e.getType();
  if (const auto* construction = dyn_cast<CXXConstructExpr>(&e)) {
    construct(*construction, place);
  } else if (const auto* list = dyn_cast<InitListExpr>(&e)) {
    initialise_parts(place, type, list->inits(), list->getArrayFiller());
  } else if (const auto* parenthesised = dyn_cast<CXXParenListInitExpr>(&e)) {
    initialise_parts(place, type, parenthesised->getInitExprs(), parenthesised->getArrayFiller());
  } else if (const auto* lambda = dyn_cast<LambdaExpr>(&e)) {
    initialise_parts(place, type, {lambda->capture_init_begin(), lambda->capture_init_end()}, nullptr);
  } else if (isa<ImplicitValueInitExpr>(e)) {
    zero(place, type);
  } else if (const auto* braces = dyn_cast<CXXStdInitializerListExpr>(&e)) {
    const Value first = evaluate(braces->getSubExpr());
    for (const Part& leaf : leaves_of(context_, type))
      store(place.moved(leaf.offset), leaf.type,
            leaf.type->isPointerType()
                ? first
                : Value::of(ir::integer(type_of(leaf.type),
                                        fixed_array(context_, braces->getSubExpr()->getType())->second)));
  } else if (const auto* copying = dyn_cast<ArrayInitLoopExpr>(&e)) {
    opaque_values_[copying->getCommonExpr()] = evaluate(copying->getCommonExpr()->getSourceExpr());
    for (Index n = 0; const Part& part : parts_of(context_, type)) {
      array_init_index_ = n++;
      initialise(place.moved(part.offset), part.type, copying->getSubExpr());
    }
  } else {
    throw Unsupported{"it makes a '" + type.getUnqualifiedType().getAsString() + "'"};
  }
  return place;
}

void Evaluator::initialise(const Value& address, QualType type, const Expr* init) {
  const Value value = evaluate(init, &address);
  if (!is_aggregate(*init)) store(address, type, value);
}

void Evaluator::initialise_parts(const Value& address, QualType type, ArrayRef<Expr*> inits,
                                 const Expr* filler) {
  for (std::size_t n = 0; const Part& part : parts_of(context_, type)) {
    const Expr* init = n < inits.size() ? inits[n] : filler;
    ++n;
    if (init == nullptr) throw Unsupported{"it initialises a '" + type.getAsString() + "' only in part"};
    // Within a member's default initialiser, `this` is the object that is being made.
    const Value self = frame().self;
    if (isa<CXXDefaultInitExpr>(init)) frame().self = address;
    initialise(address.moved(part.offset), part.type, init);
    frame().self = self;
  }
}

Value Evaluator::evaluate_member(const MemberExpr& e) {
  const Value base = evaluate(e.getBase());
  const auto* field = dyn_cast<FieldDecl>(e.getMemberDecl());
  if (field == nullptr)
    return isa<EnumConstantDecl>(e.getMemberDecl()) ? evaluate_constant(e) : address_of(*e.getMemberDecl());
  const Value address = base.moved(offset_of(context_, *field));
  return field->getType()->isReferenceType() ? load(address, field->getType()) : address;
}

Value Evaluator::evaluate_cast(const CastExpr& e, const Value* place) {
  const Expr* operand = e.getSubExpr();
  switch (e.getCastKind()) {
    case CK_NoOp:
    case CK_ConstructorConversion:
    case CK_UserDefinedConversion:
    case CK_ArrayToPointerDecay:
    case CK_FunctionToPointerDecay:
    case CK_BuiltinFnToFnPtr: return evaluate(operand, place);
    case CK_ToVoid: return evaluate(operand), Value{};
    case CK_NullToPointer: return Value::pointer(0);
    case CK_PointerToBoolean: return compare_pointers(BO_NE, evaluate(operand), Value::pointer(0), 1);
    case CK_LValueToRValue:
      if (place == nullptr) return load(evaluate(operand), operand->getType());
      copy(evaluate(operand), *place, e.getType());
      return *place;
    case CK_IntegralCast:
    case CK_IntegralToBoolean:
    case CK_IntegralToFloating:
    case CK_FloatingToIntegral:
    case CK_FloatingToBoolean:
    case CK_FloatingCast: return Value::of(ir::cast(type_of(e.getType()), number(operand)));
    case CK_LValueToRValueBitCast:
      return Value::of(ir::make(
          {Op::bit_cast, type_of(e.getType()), {number(load(evaluate(operand), operand->getType()))}}));
    case CK_DerivedToBase:
    case CK_UncheckedDerivedToBase:
    case CK_BaseToDerived: {
      const bool down = e.getCastKind() == CK_BaseToDerived;
      QualType derived = down ? e.getType() : operand->getType();
      if (derived->isPointerType()) derived = derived->getPointeeType();
      Index offset = 0;
      for (const CXXBaseSpecifier* base : e.path())
        offset += offset_of(context_, *std::exchange(derived, base->getType())->getAsCXXRecordDecl(), *base);
      if (place == nullptr) return evaluate(operand).moved(down ? -offset : offset);
      [[fallthrough]];
    }
    default:
      throw Unsupported{"it casts '" + operand->getType().getAsString() + "' to '" +
                        e.getType().getAsString() + "'"};
  }
}

Value Evaluator::evaluate_unary(const UnaryOperator& e) {
  Value operand = evaluate(e.getSubExpr());
  if (e.isIncrementDecrementOp()) {
    const QualType type = e.getSubExpr()->getType();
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
    case UO_AddrOf:
    case UO_Deref:
    case UO_Plus:
    case UO_Extension: return operand;
    case UO_Minus: return Value::of(ir::unary(Op::negate, number(operand)));
    case UO_Not:
    case UO_LNot: return Value::of(ir::unary(Op::complement, number(operand)));
    default: throw Unsupported{"it uses the operator " + UnaryOperator::getOpcodeStr(e.getOpcode()).str()};
  }
}

Value Evaluator::arithmetic(BinaryOperatorKind op, const Value& a, QualType a_type, const Value& b,
                            QualType b_type) {
  if (a_type->isPointerType() && b_type->isPointerType())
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
  return Value::of(operation != operations.end() ? ir::binary(operation->second, x, y) : compare(op, x, y));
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
  if (!e.isAssignmentOp()) {
    const Value a = evaluate(left);
    return arithmetic(e.getOpcode(), a, left->getType(), evaluate(right), right->getType());
  }
  Value value = evaluate(right), address = evaluate(left);
  const QualType type = left->getType();
  if (const auto* compound = dyn_cast<CompoundAssignOperator>(&e)) {
    const auto converted = [&](const Value& v, QualType to) {
      return to->isPointerType() ? v : Value::of(ir::cast(type_of(to), number(v)));
    };
    const Value before = converted(load(address, type), compound->getComputationLHSType());
    value = converted(arithmetic(BinaryOperator::getOpForCompoundAssignment(e.getOpcode()), before, type,
                                 value, right->getType()),
                      type);
  }
  store(address, type, value);
  return address;
}

Value Evaluator::choose_lazily(ir::Expr condition, const std::function<Value()>& a,
                               const std::function<Value()>& b) {
  Value first, second;
  branch(condition, [&] { first = a(); }, [&] { second = b(); });
  return choose(condition, first, second);
}

}  // namespace slope::frontend

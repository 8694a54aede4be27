// The evaluator's expressions. Clang has made every promotion and conversion explicit, so they are kept
// exactly.
#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

bool is_aggregate(const Expr& e) {
  return e.isPRValue() &&
         (e.getType()->isRecordType() || e.getType()->isArrayType() || e.getType()->isAnyComplexType());
}

/// What stands behind a node that changes nothing, or null.
const Expr* wrapped(const Expr& e) {
  if (const auto* constant = dyn_cast<ConstantExpr>(&e))
    return e.isPRValue() && !e.getType()->isVoidType() ? nullptr : constant->getSubExpr();
  if (const auto* full = dyn_cast<ExprWithCleanups>(&e)) return full->getSubExpr();
  if (const auto* temporary = dyn_cast<CXXBindTemporaryExpr>(&e)) return temporary->getSubExpr();
  if (const auto* paren = dyn_cast<ParenExpr>(&e)) return paren->getSubExpr();
  if (const auto* argument = dyn_cast<CXXDefaultArgExpr>(&e)) return argument->getExpr();
  if (const auto* init = dyn_cast<CXXDefaultInitExpr>(&e)) return init->getExpr();
  if (const auto* parameter = dyn_cast<SubstNonTypeTemplateParmExpr>(&e)) return parameter->getReplacement();
  if (const auto* rewritten = dyn_cast<CXXRewrittenBinaryOperator>(&e)) return rewritten->getSemanticForm();
  const auto* list = dyn_cast<InitListExpr>(&e);
  return list != nullptr && list->getNumInits() == 1 && list->isTransparent() ? list->getInit(0) : nullptr;
}

Unsupported unknown(const Expr& e) {
  return {std::string("it has an expression of the kind ") + e.getStmtClassName()};
}

}  // namespace

Value Evaluator::evaluate(const Expr* e, const Value* place) {
  count_step();
  const Nesting nesting(*this);
  if (const Expr* inner = wrapped(*e)) return evaluate(inner, place);
  if (e->getFPFeaturesInEffect(context_.getLangOpts()) !=
          FPOptions::defaultWithoutTrailingStorage(context_.getLangOpts()) &&
      e->getType()->isFloatingType())
    throw Unsupported{"a pragma changes how it computes with floating numbers"};
  if (!is_aggregate(*e)) return evaluate_node(*e, nullptr);
  // The AST has no node for what runs at the end of an object's life.
  if (!ends_without_effect(context_, e->getType()))
    throw Unsupported{"it makes a '" + e->getType().getUnqualifiedType().getAsString() + "'"};
  const Value object = place != nullptr ? *place : allocate(e->getType());
  return evaluate_node(*e, &object);
}

/// `place` is given for an aggregate, and only then.
Value Evaluator::evaluate_node(const Expr& e, const Value* place) {
  if (const auto* cast = dyn_cast<CastExpr>(&e)) return evaluate_cast(*cast, place);
  if (const auto* binary = dyn_cast<BinaryOperator>(&e)) return evaluate_binary(*binary, place);
  switch (e.getStmtClass()) {
    case Stmt::DeclRefExprClass: {
      const ValueDecl& named = *cast<DeclRefExpr>(e).getDecl();
      return e.isPRValue() && !isa<FunctionDecl>(named) ? evaluate_constant(e, place) : address_of(named);
    }
    case Stmt::UnaryOperatorClass: return evaluate_unary(cast<UnaryOperator>(e), place);
    case Stmt::CallExprClass:
    case Stmt::CXXMemberCallExprClass:
    case Stmt::CXXOperatorCallExprClass:
    case Stmt::UserDefinedLiteralClass: return evaluate_call(cast<CallExpr>(e), place);
    case Stmt::MemberExprClass: return evaluate_member(cast<MemberExpr>(e));
    case Stmt::CXXThisExprClass: return frame().self;
    case Stmt::ArraySubscriptExprClass: {
      const auto& subscript = cast<ArraySubscriptExpr>(e);
      const Expr* const sides[] = {subscript.getBase(), subscript.getIdx()};
      if (!sides[0]->getType()->isPointerType()) throw unknown(e);
      Value values[2];
      in_any_order(2, [&](std::size_t n) { values[n] = evaluate(sides[n]); });
      return arithmetic(BO_Add, values[0], sides[0]->getType(), values[1], sides[1]->getType());
    }
    case Stmt::ConditionalOperatorClass: {
      const auto& choice = cast<ConditionalOperator>(e);
      return choose_lazily(
          number(choice.getCond()), [&] { return evaluate(choice.getTrueExpr(), place); },
          [&] { return evaluate(choice.getFalseExpr(), place); });
    }
    case Stmt::MaterializeTemporaryExprClass: {
      Value address = allocate(e.getType());
      initialise(address, e.getType(), cast<MaterializeTemporaryExpr>(e).getSubExpr());
      return address;
    }
    case Stmt::OpaqueValueExprClass:
      if (!opaque_values_.contains(cast<OpaqueValueExpr>(&e))) throw unknown(e);
      return opaque_values_.at(cast<OpaqueValueExpr>(&e));
    case Stmt::ArrayInitIndexExprClass:
      return Value::of(ir::integer(type_of(e.getType()), array_init_index_));
    case Stmt::CXXThrowExprClass: never_return();
    case Stmt::CXXNewExprClass: return evaluate_new(cast<CXXNewExpr>(e));
    case Stmt::CXXDeleteExprClass: throw Unsupported{"it allocates memory"};
    case Stmt::StringLiteralClass:
      if (place == nullptr) return string_literal(cast<StringLiteral>(e));
      return copy(string_literal(cast<StringLiteral>(e)), *place, e.getType()), *place;
    case Stmt::InitListExprClass:
    case Stmt::ImplicitValueInitExprClass:
    case Stmt::CXXScalarValueInitExprClass:
      if (place != nullptr) return evaluate_aggregate(e, *place);
      return e.getType()->isVoidType() ? Value{} : evaluate_constant(e);
    case Stmt::CXXConstructExprClass:
    case Stmt::CXXTemporaryObjectExprClass:
    case Stmt::CXXInheritedCtorInitExprClass:
    case Stmt::CXXParenListInitExprClass:
    case Stmt::CXXStdInitializerListExprClass:
    case Stmt::ArrayInitLoopExprClass:
    case Stmt::LambdaExprClass:
      if (place == nullptr) throw unknown(e);
      return evaluate_aggregate(e, *place);
    case Stmt::ConstantExprClass:
    case Stmt::IntegerLiteralClass:
    case Stmt::FloatingLiteralClass:
    case Stmt::ImaginaryLiteralClass:
    case Stmt::CharacterLiteralClass:
    case Stmt::CXXBoolLiteralExprClass:
    case Stmt::CXXNullPtrLiteralExprClass:
    case Stmt::GNUNullExprClass:
    case Stmt::UnaryExprOrTypeTraitExprClass:
    case Stmt::OffsetOfExprClass:
    case Stmt::SizeOfPackExprClass:
    case Stmt::TypeTraitExprClass:
    case Stmt::ConceptSpecializationExprClass:
    case Stmt::RequiresExprClass:
    case Stmt::CXXNoexceptExprClass: return evaluate_constant(e, place);
    default: throw unknown(e);
  }
}

Value Evaluator::evaluate_aggregate(const Expr& e, const Value& place) {
  const QualType type = e.getType();
  const auto parts_for = [&](const FieldDecl* of_union) {
    if (!type->isUnionType()) return parts_of(context_, type);
    return of_union != nullptr ? std::vector{Part{offset_of(context_, *of_union), of_union->getType(), ""}}
                               : std::vector<Part>();
  };
  if (const auto* construction = dyn_cast<CXXConstructExpr>(&e)) {
    construct(*construction, place);
  } else if (const auto* inherited = dyn_cast<CXXInheritedCtorInitExpr>(&e)) {
    construct_as_base_does(*inherited, place);
  } else if (const auto* list = dyn_cast<InitListExpr>(&e)) {
    if (list->getNumInits() == 0 && (type->isUnionType() || type->isAnyComplexType()))
      return zero(place, type), place;
    initialise_parts(place, parts_for(list->getInitializedFieldInUnion()), list->inits(),
                     list->getArrayFiller());
  } else if (const auto* parenthesised = dyn_cast<CXXParenListInitExpr>(&e)) {
    initialise_parts(place, parts_for(parenthesised->getInitializedFieldInUnion()),
                     parenthesised->getInitExprs(), parenthesised->getArrayFiller());
  } else if (const auto* lambda = dyn_cast<LambdaExpr>(&e)) {
    const std::vector<Part> captures = parts_of(context_, type);
    in_any_order(captures.size(), [&](std::size_t n) {
      initialise(place.moved(captures[n].offset), captures[n].type, lambda->capture_init_begin()[n]);
    });
  } else if (const auto* braces = dyn_cast<CXXStdInitializerListExpr>(&e)) {
    const Value first = evaluate(braces->getSubExpr());
    const Index count = fixed_array(context_, braces->getSubExpr()->getType())->second;
    const std::vector<Part> leaves = leaves_of(context_, type);
    if (leaves.size() != 2 || !leaves[0].type->isPointerType()) throw unknown(e);
    store(place.moved(leaves[0].offset), leaves[0].type, first);
    store(place.moved(leaves[1].offset), leaves[1].type,
          Value::of(ir::integer(type_of(leaves[1].type), count)));
  } else if (const auto* copying = dyn_cast<ArrayInitLoopExpr>(&e)) {
    const Value source = evaluate(copying->getCommonExpr()->getSourceExpr());
    for (Index n = 0; const Part& part : parts_of(context_, type)) {
      opaque_values_[copying->getCommonExpr()] = source;
      array_init_index_ = n++;
      initialise(place.moved(part.offset), part.type, copying->getSubExpr());
    }
  } else {
    zero(place, type);
  }
  return place;
}

/// Only the form that makes an object in memory which is there already.
Value Evaluator::evaluate_new(const CXXNewExpr& e) {
  if (e.isArray() || e.getNumPlacementArgs() != 1 || !e.getOperatorNew()->isReservedGlobalPlacementOperator())
    throw Unsupported{"it allocates memory"};
  Value address = evaluate(e.getPlacementArg(0));
  if (e.hasInitializer()) initialise(address, e.getAllocatedType(), e.getInitializer());
  return address;
}

void Evaluator::initialise(const Value& address, QualType type, const Expr* init) {
  const Value value = evaluate(init, &address);
  if (is_aggregate(*init)) return;
  // The letters of a string are the one array that initialises another.
  type->isArrayType() ? copy(value, address, type) : store(address, type, value);
}

void Evaluator::initialise_parts(const Value& address, const std::vector<Part>& parts, ArrayRef<Expr*> inits,
                                 const Expr* filler) {
  for (std::size_t n = 0; const Part& part : parts) {
    const Expr* init = n < inits.size() ? inits[n] : filler;
    ++n;
    if (init == nullptr) throw Unsupported{"it initialises an object only in part"};
    // Within a member's default initialiser, `this` is the object that is being made.
    const Value self = frame().self;
    if (isa<CXXDefaultInitExpr>(init)) frame().self = address;
    try {
      initialise(address.moved(part.offset), part.type, init);
    } catch (const DeadEnd&) {
      frame().self = self;
      throw;
    }
    frame().self = self;
  }
}

Value Evaluator::evaluate_member(const MemberExpr& e) {
  const Value base = evaluate(e.getBase());
  const auto* field = dyn_cast<FieldDecl>(e.getMemberDecl());
  if (field == nullptr)
    return isa<EnumConstantDecl>(e.getMemberDecl()) ? evaluate_constant(e) : address_of(*e.getMemberDecl());
  if (e.isPRValue()) throw unknown(e);
  const Value address = base.moved(offset_of(context_, *field));
  return field->getType()->isReferenceType() ? load(address, field->getType()) : address;
}

Value Evaluator::evaluate_cast(const CastExpr& e, const Value* place) {
  const Expr* operand = e.getSubExpr();
  const QualType from = operand->getType(), to = e.getType();
  const auto fail = [&] {
    return Unsupported{"it casts '" + from.getAsString() + "' to '" + to.getAsString() + "'"};
  };
  switch (e.getCastKind()) {
    case CK_NoOp:
    case CK_ConstructorConversion:
    case CK_UserDefinedConversion:
    case CK_ArrayToPointerDecay:
    case CK_FunctionToPointerDecay:
    case CK_BuiltinFnToFnPtr: return evaluate(operand, place);
    case CK_BitCast:
    case CK_LValueBitCast: {
      // Bytes may stand for any type. Other pairs of types would break the rules of aliasing.
      const auto is_bytes = [&](QualType type) {
        if (e.getCastKind() == CK_BitCast) type = type->getPointeeType();
        return !type.isNull() && (type->isVoidType() || type->isCharType() || type->isStdByteType());
      };
      if (!is_bytes(from) && !is_bytes(to)) throw fail();
      return evaluate(operand);
    }
    case CK_ToVoid: return evaluate(operand), Value{};
    case CK_NullToPointer: return evaluate(operand), Value::pointer(0);
    case CK_PointerToBoolean: return compare_pointers(BO_NE, evaluate(operand), Value::pointer(0), 1);
    case CK_LValueToRValue:
    case CK_LValueToRValueBitCast:
      if (place == nullptr) return load(evaluate(operand), e.getCastKind() == CK_LValueToRValue ? from : to);
      return copy(evaluate(operand), *place, to), *place;
    case CK_IntegralCast:
    case CK_IntegralToBoolean:
    case CK_IntegralToFloating:
    case CK_FloatingToIntegral:
    case CK_FloatingToBoolean:
    case CK_FloatingCast:
      if (!number_type(context_, from) && operand->isCXX11ConstantExpr(context_)) return evaluate_constant(e);
      return Value::of(ir::cast(type_of(to), number(operand)));
    case CK_FloatingRealToComplex: zero(*place, to); return store(*place, from, evaluate(operand)), *place;
    case CK_FloatingComplexCast: {
      const Value source = evaluate(operand);
      const std::vector<Part> ours = parts_of(context_, to), theirs = parts_of(context_, from);
      for (const int n : {0, 1})
        store(place->moved(ours[n].offset), ours[n].type,
              Value::of(ir::cast(type_of(ours[n].type),
                                 number(load(source.moved(theirs[n].offset), theirs[n].type)))));
      return *place;
    }
    case CK_DerivedToBase:
    case CK_UncheckedDerivedToBase:
    case CK_BaseToDerived: {
      const bool down = e.getCastKind() == CK_BaseToDerived;
      QualType derived = down ? to : from;
      if (derived->isPointerType()) derived = derived->getPointeeType();
      Index offset = 0;
      for (const CXXBaseSpecifier* base : e.path())
        offset += offset_of(context_, *std::exchange(derived, base->getType())->getAsCXXRecordDecl(), *base);
      if (place != nullptr) throw fail();
      return evaluate(operand).moved(down ? -offset : offset);
    }
    default: throw fail();
  }
}

Value Evaluator::choose_lazily(ir::Expr condition, const std::function<Value()>& a,
                               const std::function<Value()>& b) {
  Value first, second;
  branch(condition, [&] { first = a(); }, [&] { second = b(); });
  count_step();
  return choose(condition, first, second);
}

}  // namespace slope::frontend

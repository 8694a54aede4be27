#include "frontend/evaluate/layout.hpp"

#include <clang/AST/RecordLayout.h>

#include <numeric>

#include "codegen/ir/budget.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

constexpr Index most_elements = 1 << 16;

bool is_leaf(QualType type) {
  return is_array_view(type) || (!type->isArrayType() && !type->isRecordType() && !type->isAnyComplexType());
}

std::string label_of(const FieldDecl& field) {
  StringRef name = field.getName();
  if (const auto* closure = dyn_cast<CXXRecordDecl>(field.getParent());
      closure != nullptr && closure->isLambda())
    if (const LambdaCapture* capture = closure->getCapture(field.getFieldIndex());
        capture != nullptr && capture->capturesVariable())
      name = capture->getCapturedVar()->getName();
  return name.empty() || name.starts_with("_") ? "" : "." + name.str();
}

/// Memory is bytes, so any members that cover all of a union will do.
std::vector<Part> parts_of_union(const ASTContext& context, const CXXRecordDecl& record, Index size) {
  std::vector<Part> parts;
  for (const FieldDecl* field : record.fields())
    if (!leaves_of(context, field->getType()).empty())
      parts.push_back({offset_of(context, *field), field->getType(), ""});
  if (parts.size() <= 1) return parts;
  const Index width = std::gcd<Index>(size, 4);
  parts.clear();
  for (Index offset = 0; offset < size; offset += width)
    parts.push_back({offset, context.getIntTypeForBitwidth(8 * width, 0), ""});
  return parts;
}

/// The offset of the member that has one of these names, at any depth.
std::optional<Index> find_member(const ASTContext& context, QualType type,
                                 std::initializer_list<StringRef> names) {
  const CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr || !record->hasDefinition()) return std::nullopt;
  for (const FieldDecl* field : record->fields())
    if (llvm::is_contained(names, field->getName())) return offset_of(context, *field);
  for (const Part& part : parts_of(context, type))
    if (const auto offset = find_member(context, part.type, names)) return part.offset + *offset;
  return std::nullopt;
}

}  // namespace

std::optional<ir::Type> number_type(const ASTContext& context, QualType type) {
  using ir::Type;
  if (type->isBooleanType()) return Type::boolean;
  if (type->isSpecificBuiltinType(BuiltinType::Float)) return Type::f32;
  if (type->isSpecificBuiltinType(BuiltinType::Double)) return Type::f64;
  if (!type->isIntegralOrEnumerationType() || type->isBitIntType()) return std::nullopt;
  const bool is_signed = type->isSignedIntegerOrEnumerationType();
  switch (context.getTypeSize(type)) {
    case 8: return is_signed ? Type::i8 : Type::u8;
    case 16: return is_signed ? Type::i16 : Type::u16;
    case 32: return is_signed ? Type::i32 : Type::u32;
    case 64: return is_signed ? Type::i64 : Type::u64;
    default: return std::nullopt;
  }
}

const ClassTemplateSpecializationDecl* instance_of(QualType type, StringRef space, StringRef name) {
  const auto* instance =
      dyn_cast_or_null<ClassTemplateSpecializationDecl>(type.getNonReferenceType()->getAsCXXRecordDecl());
  if (instance == nullptr || instance->getName() != name) return nullptr;
  if (space == "std") return instance->isInStdNamespace() ? instance : nullptr;
  const auto* home = dyn_cast<NamespaceDecl>(instance->getDeclContext());
  return home != nullptr && home->getName() == space ? instance : nullptr;
}

bool is_stencil(QualType type) { return instance_of(type, "slope", "Stencil") != nullptr; }
bool is_array_view(QualType type) {
  return is_stencil(type) || instance_of(type, "slope", "Lookup") != nullptr;
}

bool is_address(QualType type) {
  return type->isPointerType() || type->isReferenceType() || type->isNullPtrType() || is_array_view(type);
}

bool ends_without_effect(const ASTContext& context, QualType type) {
  if (type.isDestructedType() == QualType::DK_none) return true;
  type = context.getBaseElementType(type);
  // Their elements are looked at when they are made.
  for (const StringRef name : {"vector", "_Vector_base", "_Bvector_base"})
    if (instance_of(type, "std", name) != nullptr) return true;
  const CXXRecordDecl* record = type->getAsCXXRecordDecl();
  const CXXDestructorDecl* destructor = record != nullptr ? record->getDestructor() : nullptr;
  if (destructor == nullptr) return false;
  const auto* body = dyn_cast_or_null<CompoundStmt>(destructor->getBody());
  return (destructor->isDefaulted() || (body != nullptr && body->body_empty())) &&
         std::ranges::all_of(parts_of(context, type),
                             [&](const Part& part) { return ends_without_effect(context, part.type); });
}

Index size_of(const ASTContext& context, QualType type) {
  if (type->isReferenceType()) return 8;
  if (type->isIncompleteType() || !type->isConstantSizeType())
    throw Unsupported{"it uses an array whose size is known only at run time"};
  return std::max<Index>(context.getTypeSizeInChars(type).getQuantity(), 1);
}

Index offset_of(const ASTContext& context, const FieldDecl& field) {
  if (field.isBitField()) throw Unsupported{"it uses a bit-field"};
  return static_cast<Index>(context.getFieldOffset(&field) / 8);
}

Index offset_of(const ASTContext& context, const CXXRecordDecl& derived, const CXXBaseSpecifier& base) {
  if (base.isVirtual()) throw Unsupported{"it uses a virtual base class"};
  return context.getASTRecordLayout(&derived)
      .getBaseClassOffset(base.getType()->getAsCXXRecordDecl())
      .getQuantity();
}

std::vector<Part> parts_of(const ASTContext& context, QualType type) {
  std::vector<Part> parts;
  if (const ConstantArrayType* array = context.getAsConstantArrayType(type)) {
    const Index size = size_of(context, array->getElementType());
    if (array->getSExtSize() > most_elements)
      throw Unsupported{"it uses an array of more than 65536 elements"};
    ir::Budget::spend(array->getSExtSize());
    for (Index n = 0; n < array->getSExtSize(); ++n)
      parts.push_back({n * size, array->getElementType(), "[" + std::to_string(n) + "]"});
    return parts;
  }
  if (const auto* complex = type->getAs<ComplexType>())
    return {{0, complex->getElementType(), ".real()"},
            {size_of(context, complex->getElementType()), complex->getElementType(), ".imag()"}};
  const CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr || !record->hasDefinition())
    throw Unsupported{"it uses the type '" + type.getAsString() + "'"};
  if (record->isUnion()) return parts_of_union(context, *record, size_of(context, type));
  for (const CXXBaseSpecifier& base : record->bases())
    parts.push_back({offset_of(context, *record, base), base.getType(), ""});
  for (const FieldDecl* field : record->fields())
    parts.push_back({offset_of(context, *field), field->getType(), label_of(*field)});
  return parts;
}

std::vector<Part> leaves_of(const ASTContext& context, QualType type) {
  if (is_leaf(type)) return {{0, type, ""}};
  std::vector<Part> leaves;
  for (const Part& part : parts_of(context, type))
    for (const Part& leaf : leaves_of(context, part.type))
      leaves.push_back({part.offset + leaf.offset, leaf.type, ""});
  ir::Budget::spend(std::ssize(leaves));
  return leaves;
}

Part part_at(const ASTContext& context, QualType type, Index offset) {
  if (is_leaf(type) || sequence_in(context, type)) return {0, type, ""};
  std::optional<Part> found;
  if (const ConstantArrayType* array = context.getAsConstantArrayType(type)) {
    const Index size = size_of(context, array->getElementType());
    found = {offset / size * size, array->getElementType(), "[" + std::to_string(offset / size) + "]"};
  } else {
    for (const Part& part : parts_of(context, type)) {
      const CXXRecordDecl* record = part.type->getAsCXXRecordDecl();
      if (part.offset <= offset && offset < part.offset + size_of(context, part.type) &&
          (record == nullptr || !record->isEmpty()))
        found = part;
    }
  }
  if (!found) return {0, type, ""};
  const Part inner = part_at(context, found->type, offset - found->offset);
  return {found->offset + inner.offset, inner.type, found->label + inner.label};
}

std::optional<Sequence> sequence_in(const ASTContext& context, QualType type) {
  const auto* vector = instance_of(type, "std", "vector");
  const auto* sequence = vector != nullptr ? vector : instance_of(type, "std", "span");
  if (sequence == nullptr || type->isReferenceType()) return std::nullopt;
  const QualType element = sequence->getTemplateArgs()[0].getAsType();
  const auto begin = find_member(context, type, {"_M_start", "_M_ptr", "__begin_", "__data_"}),
             end = find_member(context, type, {"_M_finish", "__end_"}),
             size = find_member(context, type, {"_M_extent_value", "__size_"});
  if (!begin || (vector != nullptr && (!end || element->isBooleanType()))) return std::nullopt;
  if (vector != nullptr || size)
    return Sequence{element, *begin, end, size, 0, find_member(context, type, {"_M_end_of_storage"})};
  const auto extent = static_cast<Index>(sequence->getTemplateArgs()[1].getAsIntegral().getZExtValue());
  return extent >= 0 ? std::optional(Sequence{element, *begin, {}, {}, extent}) : std::nullopt;
}

std::optional<std::pair<QualType, Index>> fixed_array(const ASTContext& context, QualType type) {
  if (const auto* array = instance_of(type, "std", "array"))
    return {
        {array->getTemplateArgs()[0].getAsType(), array->getTemplateArgs()[1].getAsIntegral().getExtValue()}};
  if (const ConstantArrayType* array = context.getAsConstantArrayType(type.getNonReferenceType()))
    return {{array->getElementType(), array->getSExtSize()}};
  return std::nullopt;
}

}  // namespace slope::frontend

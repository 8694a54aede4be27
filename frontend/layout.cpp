#include "frontend/layout.hpp"

#include <clang/AST/RecordLayout.h>

namespace slope::frontend {

using namespace clang;

namespace {

constexpr Index most_elements = 1 << 16;

bool is_leaf(QualType type) { return is_array_view(type) || (!type->isArrayType() && !type->isRecordType()); }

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

Index size_of(const ASTContext& context, QualType type) {
  if (type->isReferenceType()) return 8;
  if (type->isIncompleteType() || !type->isConstantSizeType())
    throw Unsupported{"it uses an array whose size is known only at run time"};
  return context.getTypeSizeInChars(type).getQuantity();
}

Index offset_of(const ASTContext& context, const FieldDecl& field) {
  if (field.isBitField() || field.getParent()->isUnion()) throw Unsupported{"it uses a union or a bit-field"};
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
    for (Index n = 0; n < array->getSExtSize(); ++n)
      parts.push_back({n * size, array->getElementType(), "[" + std::to_string(n) + "]"});
    return parts;
  }
  const CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr || !record->hasDefinition())
    throw Unsupported{"it uses the type '" + type.getAsString() + "'"};
  for (const CXXBaseSpecifier& base : record->bases())
    parts.push_back({offset_of(context, *record, base), base.getType(), ""});
  for (const FieldDecl* field : record->fields())
    parts.push_back({offset_of(context, *field), field->getType(),
                     field->getName().starts_with("_") ? "" : "." + field->getNameAsString()});
  return parts;
}

std::vector<Part> leaves_of(const ASTContext& context, QualType type) {
  if (is_leaf(type)) return {{0, type, ""}};
  std::vector<Part> leaves;
  for (const Part& part : parts_of(context, type))
    for (const Part& leaf : leaves_of(context, part.type))
      leaves.push_back({part.offset + leaf.offset, leaf.type, ""});
  return leaves;
}

Part part_at(const ASTContext& context, QualType type, Index offset) {
  if (is_leaf(type) || instance_of(type, "std", "vector") != nullptr ||
      instance_of(type, "std", "span") != nullptr)
    return {0, type, ""};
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

std::optional<std::pair<QualType, Index>> fixed_array(const ASTContext& context, QualType type) {
  if (const auto* array = instance_of(type, "std", "array"))
    return {
        {array->getTemplateArgs()[0].getAsType(), array->getTemplateArgs()[1].getAsIntegral().getExtValue()}};
  if (const ConstantArrayType* array = context.getAsConstantArrayType(type.getNonReferenceType()))
    return {{array->getElementType(), array->getSExtSize()}};
  return std::nullopt;
}

}  // namespace slope::frontend

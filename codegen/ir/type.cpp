#include "codegen/ir/type.hpp"

#include <bit>

namespace slope::ir {

int size_of(Type type) {
  constexpr int sizes[] = {1, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8};
  return sizes[static_cast<int>(type)];
}

bool is_floating(Type type) { return type == Type::f32 || type == Type::f64; }
bool is_integer(Type type) { return type >= Type::i8 && type <= Type::u64; }
bool is_signed(Type type) {
  return type == Type::i8 || type == Type::i16 || type == Type::i32 || type == Type::i64;
}

Type integer_type(int bytes, bool is_signed) {
  return static_cast<Type>(2 * std::countr_zero(static_cast<unsigned>(bytes)) + (is_signed ? 1 : 2));
}

const char* name_of(Type type) {
  constexpr const char* names[] = {"bool", "i8",  "u8",  "i16", "u16", "i32",
                                   "u32",  "i64", "u64", "f32", "f64", "pointer"};
  return names[static_cast<int>(type)];
}

const char* spelling(Type type) {
  constexpr const char* names[] = {"bool",          "std::int8_t", "std::uint8_t", "std::int16_t",
                                   "std::uint16_t", "int",         "unsigned",     "Index",
                                   "std::uint64_t", "float",       "double",       "Bytes"};
  return names[static_cast<int>(type)];
}

}  // namespace slope::ir

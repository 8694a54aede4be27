/// The types of values in the IR.
#pragma once

#include <cstdint>

namespace slope::ir {

using Index = std::int64_t;

/// A `pointer` points at a uniform, and is never computed with. In scheduled loops it also stands for a row,
/// or for an object.
enum class Type : std::uint8_t { boolean, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64, pointer };

int size_of(Type type);
bool is_floating(Type type);
bool is_integer(Type type);
bool is_signed(Type type);

/// The integer of that many bytes.
Type integer_type(int bytes, bool is_signed);

/// The type that cells have in memory, where a bool is a byte.
inline Type stored(Type type) { return type == Type::boolean ? Type::u8 : type; }

/// As the IR prints it: `f32`.
const char* name_of(Type type);

/// As generated code spells it.
const char* spelling(Type type);

}  // namespace slope::ir

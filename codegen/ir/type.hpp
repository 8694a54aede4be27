/// The types of values in the IR.
#pragma once

#include <cstdint>

namespace slope::ir {

using Index = std::int64_t;

/// A `pointer` only ever points at a uniform, and is never computed with.
enum class Type : std::uint8_t { boolean, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64, pointer };

int size_of(Type type);
bool is_floating(Type type);
bool is_integer(Type type);
bool is_signed(Type type);

/// As generated code spells it.
const char* spelling(Type type);

}  // namespace slope::ir

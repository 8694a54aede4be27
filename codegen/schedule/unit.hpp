/// The vector units for which loops are scheduled.
#pragma once

#include <array>

namespace slope::ir {

struct Unit {
  /// As generated code and SLOPE_VECTOR_UNIT call it.
  const char* name;
  /// Of a register.
  int bytes;
  /// The most rows that one turn of a loop computes. Each is one more copy of the body to compile.
  int most_rows;
};

/// The first is SSE2 or NEON, and every machine has it.
inline constexpr std::array<Unit, 3> units{{{"baseline", 16, 1}, {"avx2", 32, 4}, {"avx512", 64, 4}}};

}  // namespace slope::ir

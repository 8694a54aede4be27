/// How a file spells one number, and turning such bytes into cells.
#pragma once

#include "core/view.hpp"

namespace slope::detail {

struct Element {
  /// `native` has the bits of `type`, though perhaps in the other byte order.
  enum class Kind { native, half, integer, floating };

  /// Bits count from the least significant one. An integer has only `digits`.
  struct Field {
    int position = 0, bits = 0;
  };

  Kind kind = Kind::native;
  /// What the numbers are read as; never `bool`.
  Type type = Type::u8;
  Index size = 1;
  /// Whether the byte order is not this machine's.
  bool swapped = false;

  /// A compound's record holds the number at an offset, and an array type holds a block of them.
  Index record_size = 1, offset = 0;
  Coords inner;

  Field digits, exponent;
  int sign_position = 0;
  Index bias = 0;
  bool implied_one = true;

  /// Whether the file holds exactly the bytes of the cells.
  bool is_plain() const { return kind == Kind::native && !swapped && record_size == size * inner.product(); }
  /// The bytes between neighbours along each axis of a dense block of `shape`, which ends with `inner`.
  Coords strides(const Coords& shape) const;
};

/// Numbers as they are stored. Byte b of a cell is `b * byte_stride` after its first.
struct RawCells {
  const std::byte* first;
  /// In bytes, for each axis.
  Coords strides;
  Index byte_stride = 1;
};

/// Fills `out`. Throws for a number that is too wide for the element's type, giving its position in `out`.
void unpack(const Element& element, const RawCells& cells, const View& out);

/// What `unpack` throws. Whoever knows where the view lies in the array words the error.
struct Misfit {
  long double value;
  const std::byte* cell;
};

}  // namespace slope::detail

#include "storage/cells/element.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <slope/detail/dispatch.hpp>

#include "storage/codecs/planes.hpp"

namespace slope::detail {
namespace {

static_assert(std::endian::native == std::endian::little);

__extension__ using Wide = unsigned __int128;

template <int Size>
[[gnu::always_inline]] inline void reverse_bytes(const std::uint8_t* from, Index count, std::uint8_t* to) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
#pragma GCC unroll 8
    for (int b = 0; b < Size; ++b) to[n * Size + b] = from[n * Size + Size - 1 - b];
  }
}

/// One row of numbers, from the least significant byte of the first.
struct Row {
  const std::byte* first;
  Index stride, byte_stride, count;

  Wide bits(Index n, Index size) const {
    Wide value = 0;
    for (Index b = size - 1; b >= 0; --b)
      value = value << 8 | std::to_integer<unsigned>(first[n * stride + b * byte_stride]);
    return value;
  }
};

/// Copies a row into dense numbers of this machine's byte order.
template <class Cell>
void gather(const Row& row, std::byte* out) {
  constexpr Index size = sizeof(Cell);
  if (row.stride == size && (row.byte_stride == 1 || size == 1)) {
    std::memcpy(out, row.first, row.count * size);
  } else if (row.stride == 1 && row.count >= 8) {
    join_planes(row.first, row.byte_stride, size, row.count, out);
  } else if (row.stride == size && row.byte_stride == -1) {
    static const auto reverse = widest<reverse_bytes<size>>();
    reverse(reinterpret_cast<const std::uint8_t*>(row.first - (size - 1)), row.count,
            reinterpret_cast<std::uint8_t*>(out));
  } else if (row.byte_stride == 1) {
    for (Index n = 0; n < row.count; ++n) std::memcpy(out + n * size, row.first + n * row.stride, size);
  } else {
    for (Index n = 0; n < row.count; ++n)
      for (Index b = 0; b < size; ++b) out[n * size + b] = row.first[n * row.stride + b * row.byte_stride];
  }
}

[[gnu::always_inline]] inline void widen_halves(const std::uint16_t* from, Index count, std::uint32_t* to) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const std::int32_t magnitude = from[n] & 0x7fff;
    const auto small = __builtin_bit_cast(std::uint32_t, static_cast<float>(magnitude) * 0x1p-24F);
    const std::uint32_t large = (magnitude << 13) + (magnitude >= 0x7c00 ? 224 << 23 : 112 << 23);
    to[n] = (magnitude < 0x400 ? small : large) | static_cast<std::uint32_t>(from[n] & 0x8000) << 16;
  }
}

void unpack_halves(Row row, std::byte* out) {
  static const auto widen = widest<widen_halves>();
  std::array<std::uint16_t, 1024> halves;
  for (Index done = 0; done < row.count; done += std::ssize(halves)) {
    const Index count = std::min(row.count - done, std::ssize(halves));
    gather<std::uint16_t>({row.first + done * row.stride, row.stride, row.byte_stride, count},
                          reinterpret_cast<std::byte*>(halves.data()));
    widen(halves.data(), count, reinterpret_cast<std::uint32_t*>(out) + done);
  }
}

Wide field_of(Wide bits, Element::Field field) {
  return bits >> field.position & ((Wide{1} << field.bits) - 1);
}

void unpack_integers(const Element& element, const Row& row, std::byte* out) {
  const std::uint64_t sign = is_signed(element.type) ? std::uint64_t{1} << (element.digits.bits - 1) : 0;
  const Index size = size_of(element.type);
  for (Index n = 0; n < row.count; ++n) {
    const auto digits = static_cast<std::uint64_t>(field_of(row.bits(n, element.size), element.digits));
    const std::uint64_t value = (digits ^ sign) - sign;
    std::memcpy(out + n * size, &value, size);
  }
}

/// Beyond 64 digits it rounds to odd, so that rounding the result again gives the nearest number.
long double floating_value(const Element& element, Wide bits) {
  Wide digits = field_of(bits, element.digits);
  const auto exponent = static_cast<Index>(field_of(bits, element.exponent));
  const int fraction_bits = element.digits.bits - (element.implied_one ? 0 : 1);
  long double value = 0;
  if (exponent == (Index{1} << element.exponent.bits) - 1) {
    value =
        field_of(digits, {0, fraction_bits}) == 0 ? HUGE_VALL : std::numeric_limits<long double>::quiet_NaN();
  } else {
    if (element.implied_one && exponent > 0) digits |= Wide{1} << fraction_bits;
    const auto excess = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(digits >> 64)));
    const auto kept =
        static_cast<std::uint64_t>(digits >> excess) | (field_of(digits, {0, excess}) != 0 ? 1 : 0);
    value =
        std::ldexp(static_cast<long double>(kept),
                   static_cast<int>(std::max<Index>(exponent, 1) - element.bias - fraction_bits + excess));
  }
  return field_of(bits, {element.sign_position, 1}) != 0 ? -value : value;
}

template <class T>
void unpack_floats(const Element& element, const Row& row, T* out) {
  for (Index n = 0; n < row.count; ++n) {
    const long double value = floating_value(element, row.bits(n, element.size));
    bool fits = false;
    if constexpr (std::is_floating_point_v<T>)
      fits = std::isinf(static_cast<T>(value)) == std::isinf(value);
    else
      fits = value >= std::numeric_limits<T>::min() && value <= std::numeric_limits<T>::max() &&
             std::trunc(value) == value;
    if (!fits) throw Misfit{value, reinterpret_cast<std::byte*>(out + n)};
    out[n] = static_cast<T>(value);
  }
}

void unpack_row(const Element& element, const Row& row, std::byte* out) {
  switch (element.kind) {
    case Element::Kind::native:
      return visit_size(element.size, [&]<class Cell>(Cell) { gather<Cell>(row, out); });
    case Element::Kind::half: return unpack_halves(row, out);
    case Element::Kind::integer: return unpack_integers(element, row, out);
    case Element::Kind::floating:
      return visit(element.type, [&]<class T>(T) { unpack_floats(element, row, reinterpret_cast<T*>(out)); });
  }
}

}  // namespace

Coords Element::strides(const Coords& shape) const {
  Coords result = shape;
  Index stride = size;
  for (int n = 1; n <= shape.axes(); ++n) {
    if (n == inner.axes() + 1) stride = record_size;
    result[-n] = stride;
    stride *= shape[-n];
  }
  return result;
}

void unpack(const Element& element, const RawCells& cells, const View& out) {
  const int axes = out.box.axes();
  Row row{cells.first, axes > 0 ? cells.strides[-1] : element.size, cells.byte_stride, 1};
  if (element.swapped) {
    row.first += (element.size - 1) * row.byte_stride;
    row.byte_stride = -row.byte_stride;
  }
  // Axes with no gap on either side make one long row.
  int row_axes = 0;
  for (const int dense = out.dense_axes(); row_axes < dense; ++row_axes) {
    const Index extent = out.box.shape[-row_axes - 1], stride = cells.strides[-row_axes - 1];
    if (row.count == 1 && extent > 1) row.stride = stride;
    if (extent > 1 && stride != row.stride * row.count) break;
    row.count *= extent;
  }
  const Index rows = row_axes < axes ? out.box.shape[-row_axes - 1] : 1;
  const Index from_step = row_axes < axes ? cells.strides[-row_axes - 1] : 0;
  const Index to_step = row_axes < axes ? out.strides[-row_axes - 1] * size_of(out.type) : 0;
  for_each_run(out.box, std::min(row_axes + 1, axes), [&](const Coords& position, Index) {
    const std::byte* from = row.first;
    for (int axis = 0; axis < axes; ++axis)
      from += (position[axis] - out.box.start[axis]) * cells.strides[axis];
    std::byte* to = out.at(position);
    for (Index n = 0; n < rows; ++n)
      unpack_row(element, {from + n * from_step, row.stride, row.byte_stride, row.count}, to + n * to_step);
  });
}

}  // namespace slope::detail

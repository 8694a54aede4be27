#include "query/bitmap/packed_list.hpp"

#include <bit>
#include <slope/detail/dispatch.hpp>

#include "core/box.hpp"
#include "query/unaligned.hpp"

namespace slope::detail::query {
namespace {

/// The low bits of all numbers come first. The nth number then sets bit n plus its high bits.
struct Parts {
  Parts(Index count, Index limit)
      : low_bits(std::countr_zero(std::bit_floor(static_cast<std::uint64_t>(limit / count) | 1))),
        low_bytes(ceil_div(count * low_bits, 64) * 8),
        bytes(low_bytes + ceil_div(count + ((limit - 1) >> low_bits), 64) * 8) {}

  std::uint64_t low_mask() const { return (std::uint64_t{1} << low_bits) - 1; }

  int low_bits;
  Index low_bytes, bytes;
};

[[gnu::always_inline]] inline bool unpack(const std::byte* bytes, Parts parts, std::uint32_t* numbers,
                                          std::uint64_t count) {
  const std::uint64_t low_mask = parts.low_mask();
  std::uint64_t n = 0, low_at = 0;
  for (Index at = parts.low_bytes; at < parts.bytes; at += 8) {
    auto word = load<std::uint64_t>(bytes + at);
    if (n + std::popcount(word) > count) return false;
    for (const Index first = (at - parts.low_bytes) * 8; word != 0; word &= word - 1) {
      // At least a word of high bits follows the low ones, so this reads nothing past the list.
      const std::uint64_t low = load<std::uint64_t>(bytes + low_at / 8) >> low_at % 8 & low_mask;
      numbers[n] = (first + std::countr_zero(word) - n) << parts.low_bits | low;
      low_at += parts.low_bits;
      ++n;
    }
  }
  return n == count;
}

}  // namespace

Index packed_bytes(Index count, Index limit) { return Parts(count, limit).bytes; }

std::vector<std::byte> pack_list(std::span<const std::uint32_t> numbers, Index limit) {
  const Parts parts(std::ssize(numbers), limit);
  std::vector<std::uint64_t> words(parts.bytes / 8);
  for (std::size_t n = 0; n < numbers.size(); ++n) {
    const std::uint64_t number = numbers[n], low = number & parts.low_mask();
    const std::uint64_t low_at = n * parts.low_bits,
                        high_at = parts.low_bytes * 8 + n + (number >> parts.low_bits);
    words[low_at / 64] |= low << low_at % 64;
    if (low_at % 64 + parts.low_bits > 64) words[low_at / 64 + 1] |= low >> (64 - low_at % 64);
    words[high_at / 64] |= std::uint64_t{1} << high_at % 64;
  }
  const auto bytes = std::as_bytes(std::span(words));
  return {bytes.begin(), bytes.end()};
}

bool unpack_list(const std::byte* bytes, Index limit, std::span<std::uint32_t> numbers) {
  return widest<&unpack>()(bytes, Parts(std::ssize(numbers), limit), numbers.data(), numbers.size());
}

}  // namespace slope::detail::query

#include "query/selection.hpp"

#include <bit>
#include <cstring>
#include <slope/detail/dispatch.hpp>

namespace slope::detail {
namespace {

[[gnu::always_inline]] inline Index keep_words(std::uint64_t* words, const std::uint64_t* other, Index size,
                                               std::uint64_t flip) {
  Index count = 0;
  for (Index n = 0; n < size; ++n) count += __builtin_popcountll(words[n] &= other[n] ^ flip);
  return count;
}

}  // namespace

void Selection::reset(Index cells, bool chosen) {
  words_.assign(cells / 64 + 2, chosen ? ~std::uint64_t{0} : 0);
  words_[cells / 64] &= (std::uint64_t{1} << cells % 64) - 1;
  words_.back() = 0;
}

Index Selection::keep(const Selection& other, bool inside) {
  return widest<&keep_words>()(words_.data(), other.words_.data(), std::ssize(words_),
                               inside ? 0 : ~std::uint64_t{0});
}

void Selection::list(Index count, std::vector<Offset>& offsets) const {
  offsets.resize(count);
  Offset *next = offsets.data(), *const end = next + count;
  for (Offset n = 0; next != end; ++n)
    for (std::uint64_t word = words_[n]; word != 0; word &= word - 1)
      *next++ = n * 64 + std::countr_zero(word);
}

void Selection::expand(Index first, Index count, std::byte* flags) const {
  const Index stop = first + count;
  for (; first < stop && first % 8 != 0; ++first) *flags++ = std::byte{has(first)};
  for (; first + 8 <= stop; first += 8, flags += 8) {
    // Each byte gets its own one of eight bits, and the sum carries that to the byte's top.
    const std::uint64_t spread = (words_[first / 64] >> first % 64 & 255) * 0x0101010101010101;
    const std::uint64_t eight =
        ((spread & 0x8040201008040201) + 0x7f7f7f7f7f7f7f7f) >> 7 & 0x0101010101010101;
    std::memcpy(flags, &eight, 8);
  }
  for (; first < stop; ++first) *flags++ = std::byte{has(first)};
}

}  // namespace slope::detail

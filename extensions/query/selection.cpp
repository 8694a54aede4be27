#include "query/selection.hpp"

#include <bit>
#include <cstring>
#include <slope/detail/dispatch.hpp>

namespace slope::detail::query {
namespace {

[[gnu::always_inline]] inline Index keep_words(std::uint64_t* words, const std::uint64_t* other, Index size,
                                               std::uint64_t flip) {
  Index count = 0;
  for (Index n = 0; n < size; ++n) count += __builtin_popcountll(words[n] &= other[n] ^ flip);
  return count;
}

/// Writes up to `spare` offsets too many. Taking several from a word, whether or not it has them, spares
/// the branches that a loop over its bits would mispredict.
template <int spare>
[[gnu::always_inline]] inline void list_words(const std::uint64_t* words, Offset* next, const Offset* end) {
  for (Offset first = 0; next != end; first += 64) {
    std::uint64_t word = *words++;
    Offset* out = next;
    next += __builtin_popcountll(word);
    do {
#pragma GCC unroll 8
      for (int n = 0; n < spare; ++n, word &= word - 1) *out++ = first + std::countr_zero(word);
    } while (word != 0);
  }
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
  offsets.resize(count + 8);
  const Index words = std::ssize(words_);
  const auto write = count * 4 < words   ? widest<&list_words<1>>()
                     : count < 3 * words ? widest<&list_words<4>>()
                                         : widest<&list_words<8>>();
  if (count > 0) write(words_.data(), offsets.data(), offsets.data() + count);
  offsets.resize(count);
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

}  // namespace slope::detail::query

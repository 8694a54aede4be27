// Chooses the bins of a chunk from a sample of its cells, and what to keep of each within the size limit.
#include <array>
#include <numeric>

#include "query/chunk_index.hpp"
#include "query/roaring.hpp"
#include "query/sampling.hpp"

namespace slope::detail {
namespace {

/// Narrower bins would be quicker to check, but their headers would crowd out bitmaps.
constexpr Index most_even_bins = 512, samples_per_bin = 16;

/// This part of the cells at either end is copied into the index. Most queries ask for extremes, and
/// those are then answered without touching the data.
constexpr Index copied_part = 64;

/// The least key of each bin but the first, ascending.
template <class T>
std::vector<Key> choose_borders(const T* cells, Index count) {
  const Index limit = ChunkIndexer::most_bytes(type_of<T>(), count);
  const Index bins = std::clamp<Index>(limit / 1024, 1, most_even_bins);
  const Index samples = std::min(count, bins * samples_per_bin);
  const KeyRange numbers = all_keys(type_of<T>());
  std::vector<Key> sample, borders;
  for (Index n = 0; n < samples; ++n) {
    const Key key = key_of(cells[sample_position(n, samples, count)]);
    if (numbers.contains({key, key})) sample.push_back(key);
  }
  std::ranges::sort(sample);

  const Index size = std::ssize(sample);
  const auto cut_at = [&](Index rank) {
    if (rank < 0 || rank >= size) return;
    const Key key = sample[rank];
    borders.push_back(key);
    // A frequent value gets a bin to itself, which never needs checking.
    const auto [first, stop] = std::equal_range(sample.begin(), sample.end(), key);
    if (stop - first >= samples_per_bin / 2 && key < numbers.high && bins >= 4) borders.push_back(key + 1);
  };
  for (Index rank = samples_per_bin; rank < size; rank += samples_per_bin) cut_at(rank);
  // Bins narrow towards both ends, so that the cells to check stay fewer than those that are found.
  if (bins >= 16) {
    for (const Index rank : {0, 1, 2, 3, 5, 7, 11}) {
      cut_at(rank);
      cut_at(size - 1 - rank);
    }
  }
  if (std::is_floating_point_v<T>) borders.insert(borders.end(), {numbers.low, numbers.high + 1});
  std::ranges::sort(borders);
  borders.erase(std::unique(borders.begin(), borders.end()), borders.end());
  // Only a chunk that is full of frequent values comes near this.
  if (std::ssize(borders) >= most_bins) borders.resize(most_bins - 1);
  return borders;
}

/// Binary searches without branches, several at a time so that their loads overlap.
template <class T>
void classify(const T* cells, Index count, const std::vector<Key>& borders, std::uint16_t* bin_of) {
  std::array<Key, most_bins> table;
  table.fill(std::numeric_limits<Key>::max());
  std::ranges::copy(borders, table.begin());
  const std::size_t top = std::bit_floor(borders.size());
  constexpr Index lanes = 8;
  for (Index first = 0; first < count; first += lanes) {
    Key keys[lanes];
    std::size_t bins[lanes] = {};
    for (Index n = 0; n < lanes; ++n) keys[n] = key_of(cells[std::min(first + n, count - 1)]);
    for (std::size_t step = top; step > 0; step /= 2)
#pragma GCC unroll 8
      for (Index n = 0; n < lanes; ++n) bins[n] += -std::size_t{table[bins[n] + step - 1] <= keys[n]} & step;
    for (Index n = 0; n < lanes; ++n) bin_of[first + n] = std::min(bins[n], borders.size());
  }
}

std::vector<std::byte> encode(std::span<const Offset> offsets, std::uint32_t& bitmap_bytes) {
  const Roaring bitmap(roaring_bitmap_of_ptr(offsets.size(), offsets.data()));
  if (!bitmap) throw std::bad_alloc();
  roaring_bitmap_run_optimize(bitmap.get());
  bitmap_bytes = roaring_bitmap_portable_size_in_bytes(bitmap.get());
  std::vector<std::byte> contents(round_up(bitmap_bytes, 8));
  roaring_bitmap_portable_serialize(bitmap.get(), reinterpret_cast<char*>(contents.data()));
  return contents;
}

void append_cells(const void* cells, Index size, std::span<const Offset> offsets,
                  std::vector<std::byte>& out) {
  const Index start = std::ssize(out);
  out.resize(start + round_up(std::ssize(offsets) * size, 8));
  for (Index n = 0; n < std::ssize(offsets); ++n)
    std::memcpy(&out[start + n * size], static_cast<const std::byte*>(cells) + offsets[n] * size, size);
}

}  // namespace

Index ChunkIndexer::most_bytes(Type type, Index cells) {
  // What is held back pays for the chunk's entry, and for a file's header.
  return std::max<Index>(cells * size_of(type) / 16 * 8 - 256, 8 * sizeof(Bin));
}

template <class T>
std::vector<Bin> ChunkIndexer::sort_into_bins(const T* cells, Index count) {
  const std::vector<Key> borders = choose_borders(cells, count);
  bin_of_.resize(round_up(count, 8));
  classify(cells, count, borders, bin_of_.data());
  std::array<Offset, most_bins + 1> next = {};
  for (Index n = 0; n < count; ++n) ++next[bin_of_[n] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());

  std::vector<KeyRange> keys(borders.size() + 1,
                             {std::numeric_limits<Key>::max(), std::numeric_limits<Key>::min()});
  offsets_.resize(count);
  for (Offset n = 0; n < count; ++n) {
    const Key key = key_of(cells[n]);
    KeyRange& range = keys[bin_of_[n]];
    range = {std::min(range.low, key), std::max(range.high, key)};
    offsets_[next[bin_of_[n]]++] = n;
  }
  std::vector<Bin> bins;
  for (std::size_t n = 0; n < keys.size(); ++n)
    if (!keys[n].empty()) bins.push_back({keys[n], next[n], 0, 0, 0});
  return bins;
}

ChunkEntry ChunkIndexer::build(Type type, const void* cells, Index count, std::vector<std::byte>& bytes) {
  std::vector<Bin> bins =
      visit(type, [&]<class T>(T) { return sort_into_bins(static_cast<const T*>(cells), count); });
  const auto bins_bytes = static_cast<Index>(bins.size() * sizeof(Bin));

  // Contents are given out from both ends towards the middle, for as long as there is room.
  std::vector<std::vector<std::byte>> contents(bins.size());
  Index room = most_bytes(type, count) - bins_bytes;
  std::uint32_t gap_first = 0, gap_stop = bins.size();
  struct End {
    /// Those of bins with several values.
    Index cells = 0;
    bool full = false;
  } ends[2];
  while (gap_first < gap_stop && !(ends[0].full && ends[1].full)) {
    const bool upper = ends[0].full || (!ends[1].full && ends[1].cells <= ends[0].cells);
    const Index n = upper ? gap_stop - 1 : gap_first;
    const std::span<const Offset> offsets(offsets_.begin() + (n > 0 ? bins[n - 1].cells_stop : 0),
                                          offsets_.begin() + bins[n].cells_stop);
    std::uint32_t bitmap_bytes = 0;
    std::vector<std::byte> kept = encode(offsets, bitmap_bytes);
    if (bins[n].keys.low < bins[n].keys.high &&
        (ends[upper].cells += std::ssize(offsets)) <= count / copied_part)
      append_cells(cells, size_of(type), offsets, kept);
    ends[upper].full = std::ssize(kept) > room;
    if (ends[upper].full) continue;
    room -= std::ssize(kept);
    bins[n].bitmap_bytes = bitmap_bytes;
    contents[n] = std::move(kept);
    upper ? --gap_stop : ++gap_first;
  }

  bytes.resize(bins_bytes);
  for (std::size_t n = 0; n < bins.size(); ++n) {
    bytes.insert(bytes.end(), contents[n].begin(), contents[n].end());
    bins[n].bytes_stop = bytes.size() - bins_bytes;
    bins[n].checksum = static_cast<std::uint32_t>(checksum_of(contents[n].data(), std::ssize(contents[n])));
  }
  std::memcpy(bytes.data(), bins.data(), bins_bytes);
  return {.keys = {bins.front().keys.low, bins.back().keys.high},
          .bytes = static_cast<std::uint32_t>(bytes.size()),
          .bins = static_cast<std::uint32_t>(bins.size()),
          .gap_first = gap_first,
          .gap_stop = gap_stop,
          .checksum = checksum_of(bins.data(), bins_bytes)};
}

}  // namespace slope::detail

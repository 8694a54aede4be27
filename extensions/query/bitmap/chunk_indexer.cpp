#include "query/bitmap/chunk_indexer.hpp"

#include <array>
#include <cstring>
#include <numeric>

#include "query/bitmap/roaring.hpp"
#include "query/sampling.hpp"

namespace slope::detail::query {
namespace {

/// Narrower bins would be quicker to check, but their headers would crowd out their contents. With those
/// at the ends, ten steps of a binary search still tell these apart.
constexpr Index most_even_bins = 1000, samples_per_bin = 16;

/// This part of the cells at either end is copied into the index. Most queries ask for extremes, and
/// those are then answered without touching the data.
constexpr Index copied_part = 64;

/// The least key of each bin but the first, ascending.
template <class T>
std::vector<Key> choose_borders(const T* cells, Index count) {
  const Index limit = ChunkIndexer::most_bytes(type_of<T>(), count);
  const Index bins = std::clamp<Index>(limit / 512, 1, most_even_bins);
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

/// Roaring is the smaller for runs and for frequent values, and a packed list for scattered cells.
std::vector<std::byte> encode_offsets(std::span<const Offset> offsets, Index cells, Bin& bin) {
  const Roaring bitmap(roaring_bitmap_of_ptr(offsets.size(), offsets.data()));
  if (!bitmap) throw std::bad_alloc();
  roaring_bitmap_run_optimize(bitmap.get());
  const auto size = static_cast<Index>(roaring_bitmap_portable_size_in_bytes(bitmap.get()));
  if (size > packed_bytes(std::ssize(offsets), cells)) return pack_list(offsets, cells);
  std::vector<std::byte> contents(round_up(size, 8));
  bin.bitmap_bytes =
      roaring_bitmap_portable_serialize(bitmap.get(), reinterpret_cast<char*>(contents.data()));
  return contents;
}

std::vector<std::byte> encode_keys(Type type, const void* cells, std::span<const Offset> offsets,
                                   const Bin& bin) {
  std::vector<std::uint32_t> keys(offsets.size());
  visit(type, [&]<class T>(T) {
    std::ranges::transform(offsets, keys.begin(), [&](Offset offset) {
      return static_cast<std::uint32_t>(key_of(static_cast<const T*>(cells)[offset]) - bin.keys.low);
    });
  });
  std::ranges::sort(keys);
  return pack_list(keys, bin.key_limit());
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
void ChunkIndexer::sort_into_bins(const T* cells, Index count) {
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
  bins_.clear();
  for (std::size_t n = 0; n < keys.size(); ++n)
    if (!keys[n].empty()) bins_.push_back({keys[n], next[n], 0, 0, 0});
}

std::span<const Offset> ChunkIndexer::offsets_of(Index bin) const {
  return {offsets_.begin() + cells_before(bin), offsets_.begin() + cells_before(bin + 1)};
}

void ChunkIndexer::encode_bins(Type type, const void* cells) {
  const Index bins = std::ssize(bins_), count = std::ssize(offsets_);
  contents_.resize(bins);
  for (Index n = 0; n < bins; ++n) contents_[n] = encode_offsets(offsets_of(n), count, bins_[n]);
  for (const bool upper : {false, true}) {
    for (Index step = 0, copied = 0; step < bins; ++step) {
      const Index n = upper ? bins - 1 - step : step;
      if (bins_[n].keys.low == bins_[n].keys.high) continue;
      copied += std::ssize(offsets_of(n));
      if (copied > count / copied_part) break;
      // The two ends meet where nearly all cells have frequent values.
      contents_[n].resize(bins_[n].offsets_bytes(std::ssize(offsets_of(n)), count));
      append_cells(cells, size_of(type), offsets_of(n), contents_[n]);
    }
  }
}

void ChunkIndexer::fit(Type type, const void* cells, Index room, ChunkEntry& entry) {
  const Index count = std::ssize(offsets_);
  for (const auto& contents : contents_) room -= std::ssize(contents);
  entry.gap_first = entry.gap_stop =
      std::ranges::upper_bound(bins_, count / 2, {}, &Bin::cells_stop) - bins_.begin();
  while (room < 0 && entry.gap_stop - entry.gap_first < entry.bins) {
    const bool upper = count - cells_before(entry.gap_stop) > cells_before(entry.gap_first);
    const Index n = upper ? entry.gap_stop++ : --entry.gap_first;
    const Index before = std::ssize(std::exchange(contents_[n], {})), limit = bins_[n].key_limit();
    bins_[n].bitmap_bytes = 0;
    // A count needs only the keys, and those of narrow cells take a few bits each.
    if (limit > 1 && packed_bytes(std::ssize(offsets_of(n)), limit) < before)
      contents_[n] = encode_keys(type, cells, offsets_of(n), bins_[n]);
    room += before - std::ssize(contents_[n]);
  }
  for (Index n = 0; room < 0; ++n) room += std::ssize(std::exchange(contents_[n], {}));
}

ChunkEntry ChunkIndexer::build(Type type, const void* cells, Index count, std::vector<std::byte>& bytes) {
  visit(type, [&]<class T>(T) { sort_into_bins(static_cast<const T*>(cells), count); });
  const auto bins_bytes = static_cast<Index>(bins_.size() * sizeof(Bin));
  ChunkEntry entry{.keys = {bins_.front().keys.low, bins_.back().keys.high},
                   .bins = static_cast<std::uint32_t>(bins_.size())};
  encode_bins(type, cells);
  fit(type, cells, most_bytes(type, count) - bins_bytes, entry);

  bytes.resize(bins_bytes);
  for (std::size_t n = 0; n < bins_.size(); ++n) {
    bytes.insert(bytes.end(), contents_[n].begin(), contents_[n].end());
    bins_[n].bytes_stop = bytes.size() - bins_bytes;
    bins_[n].checksum =
        static_cast<std::uint32_t>(checksum_of(contents_[n].data(), std::ssize(contents_[n])));
  }
  std::memcpy(bytes.data(), bins_.data(), bins_bytes);
  entry.bytes = bytes.size();
  entry.checksum = checksum_of(bins_.data(), bins_bytes);
  return entry;
}

}  // namespace slope::detail::query

#include "query/bitmap/chunk_index.hpp"

#include <cstring>
#include <slope/error.hpp>

#include "query/bitmap/roaring.hpp"

namespace slope::detail::query {
namespace {

void expect(bool holds, const char* otherwise) {
  if (!holds) throw DamagedIndex(otherwise);
}

/// CRoaring believes the number of containers, and complains on stderr of a bitmap that ends too soon.
bool is_plausible(const char* bitmap, Index bytes, Index cells) {
  std::uint32_t words[2] = {};
  if (bytes < Index{sizeof words}) return false;
  std::memcpy(words, bitmap, sizeof words);
  const Index containers = (words[0] & 0xffff) == SERIAL_COOKIE ? (words[0] >> 16) + 1 : words[1];
  return containers >= 1 && containers <= ceil_div(cells, 1 << 16) &&
         roaring_bitmap_portable_deserialize_size(bitmap, bytes) == static_cast<std::size_t>(bytes);
}

/// Iterating is the one way to decode that is safe when a container misstates its size.
bool decode_carefully(const Roaring& bitmap, Index cells, std::span<Offset> offsets) {
  struct State {
    Offset *next, *end;
    Index least, cells;
  } state{offsets.data(), offsets.data() + offsets.size(), 0, cells};
  const auto take = [](std::uint32_t offset, void* pointer) {
    State& s = *static_cast<State*>(pointer);
    if (s.next == s.end || offset < s.least || offset >= s.cells) return false;
    *s.next++ = offset;
    s.least = Index{offset} + 1;
    return true;
  };
  return roaring_iterate(bitmap.get(), take, &state) && state.next == state.end;
}

}  // namespace

void ChunkIndex::open(const HeldBytes& bytes, const ChunkEntry& entry, Type type, Index cells, bool verify) {
  bytes_ = &bytes;
  entry_ = entry;
  type_ = type;
  cells_ = cells;
  verify_ = verify;
  const Index size = entry.bins * Index{sizeof(Bin)};
  expect(entry.bins >= 1 && entry.bins <= most_bins && size <= entry.bytes &&
             entry.gap_first <= entry.gap_stop && entry.gap_stop <= entry.bins,
         "a chunk has impossible bins");
  bins_ = {reinterpret_cast<const Bin*>(read(size, entry.offset, bins_scratch_)), entry.bins};
  if (verify) verify_bins();
}

void ChunkIndex::verify_bins() const {
  verify_checksum(bins_.data(), static_cast<Index>(bins_.size_bytes()), entry_.checksum);
  for (Index n = 0; n < bins(); ++n) {
    const Bin& bin = bins_[n];
    expect(!bin.keys.empty() && (n == 0 || bins_[n - 1].keys.high < bin.keys.low) &&
               bin.cells_stop > cells_before(n) && bin.bytes_stop % 8 == 0 &&
               bin.bytes_stop >= bytes_before(n) + bin.bitmap_bytes,
           "the bins of a chunk are out of order");
  }
  expect(cells_before(bins()) == cells_ && bytes_before(bins()) + bins_.size_bytes() == entry_.bytes &&
             bins_.front().keys.low == entry_.keys.low && bins_.back().keys.high == entry_.keys.high,
         "the bins of a chunk do not add up");
}

ChunkIndex::Span ChunkIndex::touching(KeyRange range) const {
  const auto first =
      std::ranges::partition_point(bins_, [&](auto& bin) { return bin.keys.high < range.low; });
  const auto stop =
      range.high >= entry_.keys.high
          ? bins_.end()
          : std::partition_point(first, bins_.end(), [&](auto& bin) { return bin.keys.low <= range.high; });
  return {first - bins_.begin(), stop - bins_.begin()};
}

ChunkIndex::Span ChunkIndex::inside(KeyRange range) const {
  auto [first, stop] = touching(range);
  if (first < stop && !range.contains(bins_[first].keys)) ++first;
  if (first < stop && !range.contains(bins_[stop - 1].keys)) --stop;
  return {first, stop};
}

bool ChunkIndex::has_offsets(Span span) const {
  return std::max<Index>(span.first, entry_.gap_first) >= std::min<Index>(span.stop, entry_.gap_stop);
}

bool ChunkIndex::has_cells(Index bin) const {
  return has_offsets({bin, bin + 1}) &&
         bytes_of(bin) >= offsets_bytes(bin) + cells_in({bin, bin + 1}) * size_of(type_);
}

const std::byte* ChunkIndex::read(Index bytes, Index offset, std::vector<std::byte>& scratch) const {
  try {
    return bytes_->read(bytes, offset, scratch);
  } catch (const Error& error) {
    // A stored index that was cut short, or cannot be read, is no reason to give no answer.
    expect(!verify_, error.what());
    throw;
  }
}

const std::byte* ChunkIndex::read(Index bin) {
  const Index offset = entry_.offset + static_cast<Index>(bins_.size_bytes()) + bytes_before(bin);
  const std::byte* contents = read(bytes_of(bin), offset, contents_scratch_);
  if (verify_) verify_checksum(contents, bytes_of(bin), bins_[bin].checksum, 0xffffffff);
  return contents;
}

const std::byte* ChunkIndex::cells_within(const std::byte* contents, Index bin) const {
  return has_cells(bin) ? contents + offsets_bytes(bin) : nullptr;
}

void ChunkIndex::decode_bitmap(const std::byte* bitmap, Index bytes) {
  const auto* serialised = reinterpret_cast<const char*>(bitmap);
  expect(!verify_ || is_plausible(serialised, bytes, cells_), "a bitmap is malformed");
  const Roaring decoded(roaring_bitmap_portable_deserialize_safe(serialised, bytes));
  expect(decoded != nullptr, "a bitmap cannot be read");
  if (verify_)
    expect(decode_carefully(decoded, cells_, numbers_), "a bitmap does not hold its bin's cells");
  else
    roaring_bitmap_to_uint32_array(decoded.get(), numbers_.data());
}

void ChunkIndex::decode_list(const std::byte* list, Index bytes, Index limit) {
  expect(limit > 0 && packed_bytes(std::ssize(numbers_), limit) <= bytes &&
             unpack_list(list, limit, numbers_) &&
             (!verify_ || (std::ranges::is_sorted(numbers_) && numbers_.back() < limit)),
         "a list does not hold its bin's cells");
}

ChunkIndex::Contents ChunkIndex::contents(Index bin) {
  const std::byte* contents = read(bin);
  numbers_.resize(cells_in({bin, bin + 1}));
  if (bins_[bin].bitmap_bytes > 0)
    decode_bitmap(contents, bins_[bin].bitmap_bytes);
  else
    decode_list(contents, bytes_of(bin), cells_);
  return {numbers_, cells_within(contents, bin)};
}

Index ChunkIndex::count_keys(Index bin, KeyRange range) {
  numbers_.resize(cells_in({bin, bin + 1}));
  decode_list(read(bin), bytes_of(bin), bins_[bin].key_limit());
  const KeyRange keys = bins_[bin].keys, wanted = range & keys;
  return std::ranges::upper_bound(numbers_, wanted.high - keys.low) -
         std::ranges::lower_bound(numbers_, wanted.low - keys.low);
}

}  // namespace slope::detail::query

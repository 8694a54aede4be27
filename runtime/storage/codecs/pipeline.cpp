#include "storage/codecs/pipeline.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "core/text.hpp"

namespace slope::detail {
namespace {

/// The most bytes that `filters` can have made of a chunk.
Index bound(std::span<const ChunkFilter* const> filters, Index chunk_bytes) {
  const bool may_expand = std::ranges::any_of(filters, [](const ChunkFilter* filter) {
    return filter->id != shuffle_filter && filter->id != checksum_filter;
  });
  if (may_expand) return 4 * chunk_bytes + 4096;
  return chunk_bytes + 4 * std::ranges::count(filters, checksum_filter, &ChunkFilter::id);
}

}  // namespace

Pipeline::Pipeline(std::vector<ChunkFilter> filters) : filters_(std::move(filters)) {
  for (ChunkFilter& filter : filters_) {
    if (const char* name = known_filter(filter.id).name) filter.name = name;
    if (filter.name.empty()) filter.name = text("filter ", filter.id);
  }
}

std::vector<const ChunkFilter*> Pipeline::applied(unsigned mask) const {
  std::vector<const ChunkFilter*> filters;
  for (std::size_t n = 0; n < filters_.size(); ++n, mask >>= 1)
    if ((mask & 1) == 0) filters.push_back(&filters_[n]);
  return filters;
}

bool Pipeline::is_idle(unsigned mask) const {
  const std::uint64_t all = (std::uint64_t{1} << filters_.size()) - 1;
  return (mask & all) == all;
}

bool Pipeline::can_decode(unsigned mask) const {
  return std::ranges::all_of(applied(mask), [](const ChunkFilter* filter) {
    return filter->id == checksum_filter || known_filter(filter->id).decode != nullptr;
  });
}

DecodedChunk Pipeline::decode(Buffer stored, Index stored_bytes, unsigned mask, Index chunk_bytes,
                              Index record_size) const {
  DecodedChunk chunk{std::move(stored)};
  auto size = static_cast<std::size_t>(stored_bytes);
  for (std::vector<const ChunkFilter*> left = applied(mask); !left.empty();) {
    const ChunkFilter& filter = *left.back();
    left.pop_back();
    const codecs::Bytes in(chunk.bytes.data(), size);
    try {
      if (filter.id == checksum_filter) {
        size = codecs::verify_checksum(in).size();
      } else if (filter.id == shuffle_filter && left.empty() && !filter.parameters.empty() &&
                 filter.parameters[0] == record_size) {
        chunk.in_planes = true;
      } else {
        const Index room = bound(left, chunk_bytes);
        Buffer out(room);
        const auto written = known_filter(filter.id).decode(in, filter.parameters,
                                                            {out.data(), static_cast<std::size_t>(room)});
        if (!written) fail("it holds more than a chunk");
        chunk.bytes = std::move(out);
        size = *written;
      }
    } catch (const Error& error) {
      fail(filter.name, " cannot decode it: ", error.what());
    }
  }
  if (std::cmp_not_equal(size, chunk_bytes)) fail("it holds ", size, " bytes in place of ", chunk_bytes);
  return chunk;
}

}  // namespace slope::detail

// Any bytes are either a stored index or a DamagedIndex.
#include <fcntl.h>

#include <algorithm>

#include "parser.hpp"
#include "query/bitmap/chunk_index.hpp"
#include "query/files/index_format.hpp"
#include "query/index_layout.hpp"

// This takes the place of the library's, so that the checks behind the checksums are reached.
void slope::detail::query::verify_checksum(const void* /*data*/, Index /*bytes*/, std::uint64_t /*stored*/,
                                           std::uint64_t /*mask*/) {}

namespace slope::testing {
namespace {

using namespace detail;

using namespace detail::query;

std::vector<std::string> seeds() {
  return {contents_of(File(INDEXES "format1.float64.slope-index", O_RDONLY)),
          contents_of(File(INDEXES "format1.uint8.slope-index", O_RDONLY))};
}

/// Reads what a query may read, and checks what a query relies on.
void read_chunk(ChunkIndex& chunk, const ChunkEntry& entry, Type type, Index cells) {
  const KeyRange range{entry.keys.low / 2, entry.keys.high / 2};
  const ChunkIndex::Span touching = chunk.touching(range), inside = chunk.inside(range);
  require(touching.first <= inside.first && inside.first <= inside.stop && inside.stop <= touching.stop);
  require(chunk.cells_in(touching) <= cells);
  Selection found, passed;
  found.reset(cells, false);
  for (Index bin = 0; bin < chunk.bins(); ++bin) {
    if (chunk.has_keys(bin)) {
      const bool touched = bin >= touching.first && bin < touching.stop;
      const Index count = chunk.count_keys(bin, touched ? range : entry.keys),
                  all = chunk.cells_in({bin, bin + 1});
      require(touched ? count >= 0 && count <= all : count == all);
    }
    if (!chunk.has_offsets({bin, bin + 1})) continue;
    const auto [offsets, copies] = chunk.contents(bin);
    require(std::ssize(offsets) == chunk.cells_in({bin, bin + 1}) && std::ranges::is_sorted(offsets));
    require(offsets.back() < cells);
    for (const Offset offset : offsets) found.add(offset);
    passed.reset(std::ssize(offsets), false);
    if (copies != nullptr)
      mark_matches(type, copies, std::ssize(offsets), all_keys(type), passed.words().data(), 0);
  }
}

bool accepts(std::string_view input) {
  try {
    const auto index = read_index(file_with(input)).index;
    const IndexLayout layout(index->shape);
    ChunkIndex chunk;
    for (Index n = 0; n < layout.chunks().size(); ++n) {
      const Index cells = layout.chunks()[n].cells();
      chunk.open(index->bytes, index->entries[n], index->type, cells, true);
      read_chunk(chunk, index->entries[n], index->type, cells);
    }
    verify_chunks(*index);
    return true;
  } catch (const DamagedIndex&) {
    return false;
  }
}

}  // namespace

Parser index_parser() { return {"index", seeds, accepts}; }

}  // namespace slope::testing

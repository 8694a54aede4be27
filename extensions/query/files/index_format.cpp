#include "query/files/index_format.hpp"

#include <cmath>

#include "core/text.hpp"
#include "query/bitmap/chunk_index.hpp"
#include "query/index_layout.hpp"

namespace slope::detail::query {
namespace {

/// No chunk has more than 2^18 cells, so the size of the file bounds the shape before anything is allocated.
Coords shape_in(const IndexHeader& header) {
  if (header.axes > max_axes) throw DamagedIndex("it has too many axes");
  const Shape shape(header.shape.begin(), header.shape.begin() + header.axes);
  long double cells = 1;
  for (const Index extent : shape) cells *= extent < 0 ? HUGE_VAL : std::max<Index>(extent, 1);
  const bool empty = std::ranges::count(shape, 0) > 0;
  if (cells > (empty ? 0x1p62L : header.file_bytes * 0x1p14L)) throw DamagedIndex("its shape is impossible");
  return Coords(shape);
}

}  // namespace

IndexHeader make_header(const BitmapIndex& index, IndexSource source, Index file_bytes) {
  IndexHeader header;
  header.type = static_cast<std::uint16_t>(index.type);
  header.axes = index.shape.axes();
  std::ranges::copy(index.shape, header.shape.begin());
  header.source = source;
  header.file_bytes = file_bytes;
  header.entries_checksum = checksum_of(index.entries.data(), std::ssize(index.entries) * sizeof(ChunkEntry));
  header.checksum = checksum_of(&header, offsetof(IndexHeader, checksum));
  return header;
}

StoredIndex read_index(File file) {
  const IndexHeader expected;
  IndexHeader header;
  const Index size = file.size();
  if (size < Index{sizeof header}) throw DamagedIndex("it is too short");
  file.read(&header, sizeof header, 0);
  if (header.magic != expected.magic) throw DamagedIndex("it is not an index");
  if (header.version > expected.version)
    throw NewerIndex(
        text("it has format version ", header.version, ", and this Slope reads ", expected.version));
  verify_checksum(&header, offsetof(IndexHeader, checksum), header.checksum);
  if (header.file_bytes != size)
    throw DamagedIndex(text("it has ", size, " bytes in place of ", header.file_bytes));
  if (header.type > static_cast<int>(Type::f64)) throw DamagedIndex("its type is unknown");

  const auto index = std::make_shared<BitmapIndex>();
  index->type = static_cast<Type>(header.type);
  index->shape = shape_in(header);
  index->stored = true;
  const Index chunks = IndexLayout(index->shape).chunks().size(), entry_bytes = chunks * sizeof(ChunkEntry);
  if (entry_bytes > size - Index{sizeof header}) throw DamagedIndex("it is too short for its shape");
  index->entries.resize(chunks);
  file.read(index->entries.data(), entry_bytes, sizeof header);
  verify_checksum(index->entries.data(), entry_bytes, header.entries_checksum);
  for (const ChunkEntry& entry : index->entries)
    if (entry.keys.empty() || entry.bytes == 0 || entry.offset < 0 || entry.offset > size - entry.bytes)
      throw DamagedIndex("the entry of a chunk is impossible");
  index->bytes = HeldBytes(std::move(file));
  return {index, header.source};
}

void verify_chunks(const BitmapIndex& index) {
  const IndexLayout layout(index.shape);
  ChunkIndex chunk;
  for (Index n = 0; n < layout.chunks().size(); ++n) {
    chunk.open(index.bytes, index.entries[n], index.type, layout.chunks()[n].cells(), true);
    chunk.verify_contents();
  }
}

}  // namespace slope::detail::query

#include "write/storage_choice.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/text.hpp"
#include "labels/dataset_labels.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {
namespace {

/// Larger chunks need fewer calls of HDF5, and smaller ones spread better over threads.
constexpr Index chunk_bytes = 256 << 10;

/// As many chunks, with little left over at the array's rim.
Coords evened(Coords chunk, const Coords& shape) {
  for (int axis = 0; axis < shape.axes(); ++axis)
    if (shape[axis] > 0) chunk[axis] = ceil_div(shape[axis], ceil_div(shape[axis], chunk[axis]));
  return chunk;
}

/// The same for all arrays of one shape, so that one pass can write them.
Coords chosen_chunk(const std::vector<NamedArray>& arrays, const Coords& shape, const SaveOptions& options,
                    bool has_versions) {
  Index cell_bytes = 1;
  const Profile* leader = nullptr;
  for (const NamedArray& named : arrays) {
    const Node& node = *named.array->node;
    if (node.shape() != shape) continue;
    cell_bytes = std::max(cell_bytes, size_of(node.type()));
    if (leader == nullptr || (node.profile().background && !leader->background)) leader = &node.profile();
  }
  // The input's own chunks are decoded once, and its holes stay holes.
  if (leader->file_chunk.axes() == shape.axes() &&
      (leader->background || (leader->whole_chunks && !has_versions))) {
    const Coords chunk = overlap(leader->file_chunk, shape);
    if (const Index bytes = chunk.product() * cell_bytes; bytes >= 16 << 10 && bytes <= 4 << 20) return chunk;
  }
  if (has_versions || options.compression.gzip_level > 0 || leader->background)
    return default_chunk(shape, cell_bytes);
  // Only an unlimited axis calls for chunks. Bands of whole rows are written and read as if there were none.
  return evened(contiguous_piece(shape, chunk_bytes / cell_bytes), shape);
}

}  // namespace

Storage choose_storage(const std::vector<NamedArray>& arrays, std::size_t n, const SaveOptions& options,
                       bool has_versions, const std::optional<Storage>& before) {
  const Node& node = *arrays[n].array->node;
  Storage storage{node.type(), node.shape()};
  if (node.axes() == 0 || (node.shape().product() == 0 && !has_versions)) return storage;
  storage.gzip_level =
      options.compression.gzip_level == 0 && before ? before->gzip_level : options.compression.gzip_level;
  storage.fill = node.profile().background;
  storage.resizable = has_versions;
  if (const DatasetLabels* labels = dataset_labels(arrays[n].array->labels);
      labels && options.layout == Layout::single)
    storage.unlimited = labels->unlimited_axes();
  if (!options.chunks.empty()) {
    storage.chunk = Coords(options.chunks).trailing(node.axes(), 1);
    if (!has_versions) storage.chunk = overlap(storage.chunk, storage.shape);
  } else if (storage.gzip_level > 0 || storage.fill || has_versions || storage.unlimited != 0) {
    storage.chunk = chosen_chunk(arrays, storage.shape, options, has_versions);
    if (before && before->shape.axes() == node.axes()) {
      // An array that started tiny is not held to tiny chunks for ever.
      const Index cells = before->chunk.product();
      const bool outgrown =
          before->shape != storage.shape && cells < 1024 && cells * 16 <= storage.chunk.product();
      if (!outgrown) storage.chunk = before->chunk;
    }
  }
  double bytes = static_cast<double>(size_of(storage.type));
  for (const Index extent : storage.chunk) bytes *= static_cast<double>(extent);
  if (bytes > 1 << 30) fail("chunks of shape ", storage.chunk, " are too large; each may take 1 GiB at most");
  return storage;
}

Coords default_chunk(const Coords& shape, Index cell_bytes) {
  const Index cells = chunk_bytes / cell_bytes;
  Coords limit = covering(shape, Coords::all(shape.axes(), 1));
  if (shape.axes() >= 2) {
    const auto side = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(std::sqrt(cells))));
    limit[-1] = std::min(limit[-1], std::max(side, cells / limit[-2]));
  }
  return evened(contiguous_piece(limit, cells), shape);
}

}  // namespace slope::detail::saving

/// Chooses how the cells of a result lie in its file.
#pragma once

#include <slope/detail/files.hpp>

#include "formats/tree.hpp"

namespace slope::detail::saving {

/// For `arrays[n]`, what the options ask for. What they leave open is taken from `before`, the latest
/// version.
Storage choose_storage(const std::vector<NamedArray>& arrays, std::size_t n, const SaveOptions& options,
                       bool has_versions, const std::optional<Storage>& before);

/// About 256 KiB, square on the last two axes, and with little left over at the array's rim.
Coords default_chunk(const Coords& shape, Index cell_bytes);

}  // namespace slope::detail::saving

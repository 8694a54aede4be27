/// An HDF5 file driver that reads the original files out of a pack.
///
/// HDF5 sees the very bytes that were packed, so selections, conversions, attributes, references and copies
/// all behave as they did, with no code here.
#pragma once

#include "pack/preload/library.hpp"
#include "pack/tiers/originals.hpp"

namespace slope::detail::pack {

/// Whether the structure of a driver is known for this version of HDF5.
bool takes_driver(const Library& library);

/// The driver's identifier. `library` must take the driver, and `originals` last as long as the process.
/// A file that the pack does not serve, as behind an external link, the driver reads from the disk.
hid_t pack_driver(Library& library, Originals& originals);

/// Whether `driver` is what `pack_driver` last gave.
bool is_pack_driver(hid_t driver);

}  // namespace slope::detail::pack

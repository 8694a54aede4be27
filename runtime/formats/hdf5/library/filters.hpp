/// The filters of an HDF5 dataset, and lending the library Slope's codecs. The caller holds the LibraryLock.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "storage/codecs/pipeline.hpp"

namespace slope::detail::h5 {

/// From a dataset's creation properties.
Pipeline filters_of(hid_t properties);

/// Readies the library to decode a chunk that skipped the filters of `mask`. Throws, naming the filter, when
/// neither it nor Slope has a codec.
void prepare_filters(const Pipeline& pipeline, unsigned mask);

/// H5Dread, also through filters for which only Slope has a codec. Errors start with `doing`.
void read_with_codecs(hid_t dataset, hid_t type, hid_t memory, hid_t selection, void* cells,
                      const std::string& doing);

}  // namespace slope::detail::h5

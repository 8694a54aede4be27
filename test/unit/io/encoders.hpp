/// The writing side of the filters that Debian's HDF5 lacks, from their published formats.
#pragma once

namespace slope::detail {

enum FilterId { lzf_id = 32000, blosc_id = 32001, lz4_id = 32004, bitshuffle_id = 32008, zstd_id = 32015 };

/// The library reads such chunks back from a record of what was written, so it shares no decoder with Slope.
void register_encoders();

}  // namespace slope::detail

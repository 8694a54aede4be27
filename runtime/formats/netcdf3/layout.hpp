/// Where the variables of a classic netCDF file lie.
///
/// libnetcdf reads on one thread, does not tell these offsets, and gives zeros for whatever a truncated file
/// lacks. So the header is walked once here, which also checks each of its sizes before the library sees it.
#pragma once

#include <vector>

#include "storage/files/input_file.hpp"

namespace slope::detail {

struct ClassicLayout {
  struct Variable {
    Index offset = 0;
    /// Of one record, for a variable that has records.
    Index bytes = 0;
    bool has_records = false;
  };

  /// By netCDF's number for them.
  std::vector<Variable> variables;
  Index records = 0, record_bytes = 0, header_bytes = 0;
};

/// Throws when the header is damaged, or promises more than the file holds.
ClassicLayout read_classic_layout(const InputFile& file);

}  // namespace slope::detail

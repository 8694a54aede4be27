/// The header of a classic netCDF file (CDF-1, 2 or 5).
///
/// libnetcdf does not tell where a variable lies, and gives zeros for whatever a truncated file lacks. So the
/// header must be walked here anyway, and programs then need not load that library.
#pragma once

#include <map>

#include "formats/reading.hpp"

namespace slope::detail {

struct ClassicHeader {
  struct Variable {
    Type type = Type::u8;
    bool is_text = false, has_records = false;
    Shape shape;
    std::vector<std::string> dimensions;
    Attributes attributes;
    /// `bytes` are those of one record, for a variable that has records.
    Index offset = 0, bytes = 0;
  };

  std::map<std::string, Variable> variables;
  Attributes attributes;
  Index records = 0, record_bytes = 0;
};

/// Throws when the header is damaged, or promises more than the file holds.
ClassicHeader read_classic_header(const InputFile& file);

}  // namespace slope::detail

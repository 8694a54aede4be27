/// Numbers that lie unfiltered in a file, a fixed distance apart along each axis.
#pragma once

#include <functional>

#include "storage/cells/element.hpp"
#include "storage/cells/stored_cells.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

/// The records of `box` start at `offset`, and `strides` are in bytes.
struct Placement {
  Box box;
  Index offset = 0;
  Coords strides;
};

/// Reads the cells `out.box.start + n * step`: straight into `out` where that takes few calls.
void read_placed(const File& file, const Element& element, const Placement& placement, Evaluator& evaluator,
                 const Coords& step, const View& out);

/// A contiguous dataset, or a variable of a classic file. Throws when the file is too short to hold it.
NodePtr strided_cells(InputFilePtr file, const Element& element, const Placement& placement);

/// A run of bytes in a file of raw data.
struct Segment {
  InputFilePtr file;
  Index offset = 0, bytes = 0;
};

/// A dense dataset whose bytes are those of `segments`, one after another.
NodePtr segmented_cells(std::vector<Segment> segments, const Element& element, const Coords& shape);

}  // namespace slope::detail

#include "formats/hdf5/read/matlab.hpp"

#include <algorithm>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

bool is_set(const Attributes& attributes, const char* name) {
  const Attribute* flag = find_attribute(attributes, name);
  return flag != nullptr && flag->numbers.size() == 1 && as_double(flag->numbers[0]) != 0;
}

}  // namespace

NodePtr cells_meant_by_matlab(NodePtr stored, const Attributes& attributes) {
  if (is_set(attributes, "MATLAB_object_decode"))
    fail("it is a MATLAB object of the class '", text_attribute(attributes, "MATLAB_class"),
         "', which only MATLAB can read; save its values as a numeric array");
  if (!is_set(attributes, "MATLAB_empty") && !is_set(attributes, "OCTAVE_EMPTY_MATRIX")) return stored;
  const Index axes = stored->shape().product();
  if (axes == 0) return stored;
  Shape shape(std::min<Index>(axes, max_axes));
  if (axes > max_axes ||
      convert(stored->type(), load(*stored)->bytes().data(), Type::i64, shape.data(), axes) ||
      std::ranges::min(shape) != 0)
    fail("it is marked as an empty array, but does not hold the shape of one");
  // Like the axes of every other array of theirs, which lies in the file column by column.
  std::ranges::reverse(shape);
  check_shape(Coords(shape), "it is damaged");
  return unwritten_cells(Coords(shape), Scalar{Type::f64});
}

}  // namespace slope::detail

// Reads the mappings of a virtual dataset and opens their sources. The library would give fill values for a
// source that it cannot open, and decode on one thread, so Slope follows the mappings itself.
#include <algorithm>
#include <array>

#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/hdf5/read/opener.hpp"
#include "storage/cells/mapped.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "its mappings cannot be read";

/// A selection as the file has it.
struct Described {
  bool is_all = false;
  /// A regular selection, which may have no end along one axis; or else blocks.
  std::vector<Pattern> patterns;
  int endless_axis = -1;
  std::vector<Box> blocks;

  Hyperslabs in(const Coords& shape) const {
    if (is_all) return Hyperslabs(Box::whole(shape));
    Hyperslabs selection = patterns.empty() ? Hyperslabs(blocks) : Hyperslabs(patterns);
    const Box& bounds = selection.bounds();
    if (selection.cells() > 0 && (bounds.axes() != shape.axes() || !Box::whole(shape).contains(bounds)))
      fail("the cells from ", bounds.start, " of shape ", bounds.shape, " are mapped, but the shape is ",
           shape);
    return selection;
  }
};

Described describe(hid_t space) {
  Described result;
  const H5S_sel_type kind = check(H5Sget_select_type(space), doing);
  result.is_all = kind == H5S_SEL_ALL;
  if (kind == H5S_SEL_ALL || kind == H5S_SEL_NONE) return result;
  const int axes = check(H5Sget_simple_extent_ndims(space), doing);
  if (kind != H5S_SEL_HYPERSLABS || axes > max_axes)
    fail("it maps a kind of selection that Slope cannot read");
  if (check(H5Sis_regular_hyperslab(space), doing) > 0) {
    std::array<hsize_t, max_axes> start{}, stride{}, count{}, block{};
    check(H5Sget_regular_hyperslab(space, start.data(), stride.data(), count.data(), block.data()), doing);
    for (int axis = 0; axis < axes; ++axis) {
      Pattern pattern{static_cast<Index>(start[axis]), static_cast<Index>(stride[axis]),
                      static_cast<Index>(block[axis])};
      if (count[axis] == 1) pattern.stride = pattern.block = block[axis] == H5S_UNLIMITED ? 1 : pattern.block;
      if (count[axis] == H5S_UNLIMITED || block[axis] == H5S_UNLIMITED)
        result.endless_axis = axis;
      else if (__builtin_mul_overflow(count[axis], block[axis], &pattern.cells))
        fail("a selection is malformed");
      if (pattern.start < 0 || pattern.block < 1 || pattern.stride < pattern.block)
        fail("a selection is malformed");
      result.patterns.push_back(pattern);
    }
    return result;
  }
  const Index count = check(H5Sget_select_hyper_nblocks(space), doing);
  std::vector<hsize_t> corners(2 * count * axes);
  check(H5Sget_select_hyper_blocklist(space, 0, count, corners.data()), doing);
  for (auto corner = corners.begin(); corner != corners.end(); corner += 2 * Index{axes}) {
    Box& box = result.blocks.emplace_back(Box::whole(Coords::all(axes, 0)));
    for (int axis = 0; axis < axes; ++axis)
      box =
          box.with_range(axis, static_cast<Index>(corner[axis]), static_cast<Index>(corner[axes + axis] + 1));
  }
  return result;
}

template <class Get>
std::string name_from(Get get, hid_t properties, std::size_t mapping) {
  std::string name(check(get(properties, mapping, nullptr, 0), doing) + 1, '\0');
  check(get(properties, mapping, name.data(), name.size()), doing);
  name.pop_back();
  return name;
}

/// Replaces `%b` with the number of the block, and `%%` with `%`.
std::string expand(const std::string& name, Index block) {
  std::string result;
  for (std::size_t n = 0; n < name.size(); ++n) {
    if (name[n] == '%' && n + 1 < name.size() && name[++n] == 'b')
      result += std::to_string(block);
    else
      result += name[n];
  }
  return result;
}

}  // namespace

Stored CellOpener::open_source(const Located& from, const std::string& file, const std::string& name) {
  if (file == ".") return open(locate_dataset(from.file, from.handle, name));
  const auto found = find_referenced_file(*from.file, file, "HDF5_VDS_PREFIX");
  if (!found)
    fail("that file is missing; put it beside '", from.file->name(),
         "', or name its folder in HDF5_VDS_PREFIX");
  const InputFilePtr source = file_at(*found);
  return open(locate_dataset(source, open_for_reading(source), name));
}

NodePtr CellOpener::open_virtual(const Located& dataset, hid_t properties, const Coords& shape,
                                 Stored& stored) {
  std::size_t count = 0;
  check(H5Pget_virtual_count(properties, &count), doing);
  std::vector<Mapping> mappings;
  const auto add = [&](Described target, Described from, const std::string& file, const std::string& name) {
    const std::string source_name = text("'", name, "' in '", file == "." ? dataset.file->name() : file, "'");
    try {
      const Stored source = open_source(dataset, file, name);
      stored.identity = hash_of(stored.identity, source.identity);
      const Coords& extents = source.cells->shape();
      if (from.endless_axis >= 0) {
        // Both sides end where the first of them does.
        if (target.endless_axis < 0 || from.endless_axis >= extents.axes()) fail("a selection is malformed");
        Pattern &ours = target.patterns[target.endless_axis], &theirs = from.patterns[from.endless_axis];
        ours.cells = theirs.cells = std::min(ours.up_to(shape[target.endless_axis]).cells,
                                             theirs.up_to(extents[from.endless_axis]).cells);
      }
      Mapping mapping{target.in(shape), from.in(extents), source.cells, source_name};
      if (mapping.target.cells() != mapping.from.cells())
        fail("it has ", mapping.from.cells(), " cells in place of ", mapping.target.cells());
      mappings.push_back(std::move(mapping));
    } catch (const SourceError&) {
      throw;
    } catch (const Error& error) {
      throw SourceError(
          text("it is a virtual dataset whose source ", source_name, " is unreadable: ", error.what()));
    }
  };

  for (std::size_t n = 0; n < count; ++n) {
    const Described target = describe(Id(H5Pget_virtual_vspace(properties, n), doing));
    if (!target.is_all && target.patterns.empty() && target.blocks.empty()) continue;
    const Described from = describe(Id(H5Pget_virtual_srcspace(properties, n), doing));
    const std::string file = name_from(H5Pget_virtual_filename, properties, n);
    const std::string name = name_from(H5Pget_virtual_dsetname, properties, n);
    if (target.endless_axis >= shape.axes()) fail("a selection is malformed");
    if (target.endless_axis < 0 || from.endless_axis >= 0) {
      add(target, from, expand(file, 0), expand(name, 0));
      continue;
    }
    // Each block has a source of its own, with its number in the name. The library ends the dataset at the
    // first that is missing, so one more beyond that means a gap.
    const Pattern& blocks = target.patterns[target.endless_axis];
    const Index sources = std::max<Index>(blocks.up_to(shape[target.endless_axis]).cells / blocks.block, 1);
    const bool has_gap = expand(file, 0) != expand(file, 1) &&
                         find_referenced_file(*dataset.file, expand(file, sources + 1), "HDF5_VDS_PREFIX");
    for (Index block = 0; block < sources + (has_gap ? 1 : 0); ++block) {
      Described one = target;
      one.patterns[target.endless_axis] = {blocks.start + block * blocks.stride, 1, 1, blocks.block};
      add(one, from, expand(file, block), expand(name, block));
    }
  }
  return mapped_cells(shape, stored.fill_value, std::move(mappings));
}

}  // namespace slope::detail::h5

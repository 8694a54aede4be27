#include "pack/preload/server.hpp"

#include "core/text.hpp"
#include "pack/format/source_file.hpp"
#include "pack/preload/driver.hpp"

namespace slope::detail::pack {
namespace {

/// A copy can only be checked whole. Of a larger one, HDF5 had better take just the original's chunks that it
/// needs, or a program that reads row by row would read it all for each row.
constexpr Index largest_copy_read_in_part = Index{64} << 10;

hid_t new_access_list(Library& library) {
  return SLOPE_H5(library, H5Pcreate)(library.constant("H5P_CLS_FILE_ACCESS_ID_g"));
}

bool has_default_driver(Library& library, hid_t access) {
  if (access == H5P_DEFAULT) return true;
  const auto driver_of = SLOPE_H5(library, H5Pget_driver);
  return driver_of(access) == driver_of(Temporary(library, new_access_list(library)));
}

bool has_image(Library& library, hid_t access) {
  std::size_t bytes = 0;
  if (access != H5P_DEFAULT) require(SLOPE_H5(library, H5Pget_file_image)(access, nullptr, &bytes));
  return bytes > 0;
}

bool selects_all_in_order(Library& library, hid_t space) {
  return SLOPE_H5(library, H5Sget_select_type)(space) != H5S_SEL_POINTS &&
         SLOPE_H5(library, H5Sselect_valid)(space) > 0 &&
         SLOPE_H5(library, H5Sget_select_npoints)(space) ==
             SLOPE_H5(library, H5Sget_simple_extent_npoints)(space);
}

/// Whether the call wants just the `bytes` that are stored, as most do.
bool wants_stored_bytes(Library& library, const ReadCall& call, hid_t stored_type, std::size_t bytes) {
  const auto covers = [&](hid_t space) {
    return space == H5S_ALL ||
           (SLOPE_H5(library, H5Iget_type)(space) == H5I_DATASPACE && selects_all_in_order(library, space) &&
            SLOPE_H5(library, H5Sget_select_npoints)(space) * SLOPE_H5(library, H5Tget_size)(stored_type) ==
                bytes);
  };
  return call.transfer == H5P_DEFAULT && call.buffer != nullptr && covers(call.file_space) &&
         covers(call.memory_space) && SLOPE_H5(library, H5Tequal)(stored_type, call.memory_type) > 0;
}

}  // namespace

std::optional<hid_t> Server::open(Library& library, const char* name, unsigned flags, hid_t access) {
  if (flags != read_only) return std::nullopt;
  const std::optional<Originals::Match> match = originals_.match(name);
  if (!match || was_written(name) || has_image(library, access)) return std::nullopt;
  // A program that chose a driver keeps it, for as long as there is a file for that to read.
  if (!match->gone && !(takes_driver(library) && has_default_driver(library, access))) return std::nullopt;

  const Temporary ours(library,
                       access == H5P_DEFAULT ? new_access_list(library) : SLOPE_H5(library, H5Pcopy)(access));
  if (takes_driver(library))
    require(SLOPE_H5(library, H5Pset_driver)(ours, pack_driver(library, originals_), nullptr));
  else
    use_image(library, ours, match->source);
  const hid_t file = SLOPE_H5(library, H5Fopen)(name, flags, ours);
  if (file < 0) return file;
  library.remember(file, {written_path(name), match->source, match->gone});
  if (originals_.has_copies(match->source)) any_copies_ = true;
  return file;
}

/// A driver's structure differs between versions of HDF5, but all of them open a file from memory.
void Server::use_image(Library& library, hid_t access, Index source) {
  std::string image(originals_.size(source), '\0');
  originals_.read(source, 0, image, true);
  require(SLOPE_H5(library, H5Pset_fapl_core)(access, page_bytes, false));
  require(SLOPE_H5(library, H5Pset_file_image)(access, image.data(), image.size()));
}

std::optional<herr_t> Server::read(Library& library, const ReadCall& call) noexcept try {
  if (!any_copies_ || SLOPE_H5(library, H5Iget_type)(call.dataset) != H5I_DATASET) return std::nullopt;
  const auto [file, address] = library.identify(call.dataset);
  const std::optional<CopyRecord> copy =
      file.source ? originals_.copy_at(*file.source, address) : std::nullopt;
  if (!copy || (copy->indirect != 0 && !file.gone)) return std::nullopt;
  if (copy->indirect != 0) return read_copy(library, call, *copy);
  try {
    return read_copy(library, call, *copy);
  } catch (const Error& error) {
    if (!warned_.test_and_set()) warn(text(error.what(), ". Reading the array in its original form instead"));
    return std::nullopt;
  }
} catch (const std::exception& error) {
  // Going through instead could give fill values, where a virtual dataset has lost its sources.
  warn(error.what());
  return -1;
}

std::optional<herr_t> Server::read_copy(Library& library, const ReadCall& call, const CopyRecord& copy) {
  PackReader& pack = originals_.pack();
  const Index bytes = pack.table().kind(copy.array).bytes;
  const Temporary stored_type(library, SLOPE_H5(library, H5Dget_type)(call.dataset));
  if (wants_stored_bytes(library, call, stored_type, bytes)) {
    pack.read(copy.array, [&](std::size_t, std::string_view cells) {
      cells.copy(static_cast<char*>(call.buffer), cells.size());
    });
    return 0;
  }
  if (copy.indirect == 0 && bytes > largest_copy_read_in_part) return std::nullopt;
  const std::string cells = pack.read(copy.array);

  // HDF5 selects and converts, from a dataset in memory that has the same type and shape.
  static std::atomic<Index> serial = 0;
  const Temporary access(library, new_access_list(library));
  require(SLOPE_H5(library, H5Pset_fapl_core)(access, cells.size() + page_bytes, false));
  const std::string name =
      "/dev/null/slope-" + std::to_string(++serial);  // HDF5 first looks for it on the disk
  const Temporary scratch(library,
                          SLOPE_H5(library, H5Fcreate)(name.c_str(), truncating, H5P_DEFAULT, access));
  const Temporary type(library, SLOPE_H5(library, H5Tcopy)(stored_type));
  const Temporary space(library, SLOPE_H5(library, H5Dget_space)(call.dataset));
  hsize_t extents[H5S_MAX_RANK];
  const int axes = SLOPE_H5(library, H5Sget_simple_extent_dims)(space, extents, nullptr);
  require(axes);
  const Temporary fixed(library, SLOPE_H5(library, H5Screate_simple)(axes, extents, nullptr));
  // A virtual dataset can have grown with its sources.
  if (SLOPE_H5(library, H5Sget_simple_extent_npoints)(fixed) * SLOPE_H5(library, H5Tget_size)(type) !=
      cells.size())
    return std::nullopt;
  const Temporary twin(library,
                       SLOPE_H5(library, H5Dcreate_anon)(scratch, type, fixed, H5P_DEFAULT, H5P_DEFAULT));
  require(SLOPE_H5(library, H5Dwrite)(twin, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, cells.data()));
  return SLOPE_H5(library, H5Dread)(twin, call.memory_type, call.memory_space, call.file_space, call.transfer,
                                    call.buffer);
}

bool Server::stands_in_for(const char* name) {
  const std::optional<Originals::Match> match = originals_.match(name);
  return match && match->gone && !was_written(name);
}

void Server::note_write(const char* name) {
  const std::lock_guard guard(mutex_);
  written_.insert(resolved_path(name));
}

bool Server::was_written(const char* name) {
  const std::lock_guard guard(mutex_);
  return !written_.empty() && written_.contains(resolved_path(name));
}

}  // namespace slope::detail::pack

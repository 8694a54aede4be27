/// Everything that the sources hold, found without reading any cells.
#pragma once

#include <optional>

#include "formats/hdf5/library/calls.hpp"
#include "pack/packing/sources.hpp"
#include "pack/planner/workload.hpp"

namespace slope::detail::pack {

/// Larger arrays gain nothing from chunks, and every read of a part would have to check all of one.
inline constexpr Index largest_small_array = Index{16} << 20;

struct Dataset {
  enum class Form {
    contiguous,  ///< in one piece in the source, at `offset`
    encoded,     ///< in the source in another form: chunked, compressed, compact or never written
    indirect,    ///< in other datasets or files
    apart,       ///< not for a chunk: empty, large, lengthened, or of strings, lists or references
  };

  /// In the pack.
  std::string name;
  Shape shape;
  int source = 0;
  /// Into `Inventory::types`.
  int type = 0;
  /// Datasets with the same number decode their cells alike.
  int encoding = 0;
  bool default_fill = false, has_attributes = false;
  /// Whether nothing but the type says how to decode them.
  bool is_raw = false;
  /// Whether it stands for an unlimited dimension.
  bool is_record_scale = false;
  /// What lengthens a netCDF variable to its `shape`.
  std::optional<Scalar> padding;
  Form form = Form::apart;
  Index bytes = 0, offset = 0, address = 0;
};

/// A link to anything but a dataset.
struct OtherLink {
  enum class To { group, type, elsewhere };

  std::string path;
  To to = To::group;
  Index address = 0;
};

struct Inventory {
  std::vector<Source> sources;
  /// In name order.
  std::vector<Dataset> datasets;
  /// Per source, a group before what is in it.
  std::vector<std::vector<OtherLink>> other_links;
  std::vector<h5::Id> types;

  /// The datasets of a source follow each other, because their names start alike.
  std::span<const Dataset> datasets_of(int source) const;
  ArrayId id_of(const Dataset& dataset) const { return static_cast<ArrayId>(&dataset - datasets.data()); }
  /// From the root of its source.
  std::string path_of(const Dataset& dataset) const {
    return dataset.name.substr(sources[dataset.source].prefix.size());
  }
};

// The caller holds the LibraryLock for all of these.

Inventory take_inventory(std::vector<Source> sources);

h5::Id open_source(const Source& source);

/// What tells an object from the others of its file, whatever its name. Negative when there is none.
Index address_of(hid_t location, const std::string& path);

}  // namespace slope::detail::pack

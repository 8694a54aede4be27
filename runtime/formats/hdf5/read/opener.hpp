/// Chooses how the cells of an HDF5 dataset are read. The caller holds the LibraryLock.
#pragma once

#include <map>
#include <set>

#include "formats/hdf5/library/objects.hpp"
#include "formats/reading.hpp"
#include "graph/node.hpp"
#include "storage/cells/element.hpp"

namespace slope::detail::h5 {

struct Stored {
  NodePtr cells;
  /// What cells hold that were never written.
  Scalar fill_value;
  std::string token;
  std::uint64_t identity = 0;
};

/// Opens one dataset, and with it every dataset and file that its cells come from, each of them once.
class CellOpener {
 public:
  explicit CellOpener(Wanted wanted) : wanted_(std::move(wanted)) {}

  Stored open(const Located& dataset);
  /// All that have been opened.
  std::vector<InputFilePtr> files() const;

 private:
  InputFilePtr file_at(const std::string& path);
  NodePtr open_cells(const Located& dataset, Stored& stored);
  NodePtr open_external(const Located& dataset, hid_t properties, const Element& element,
                        const Coords& shape);
  /// In virtual.cpp.
  NodePtr open_virtual(const Located& dataset, hid_t properties, const Coords& shape, Stored& stored);
  Stored open_source(const Located& from, const std::string& file, const std::string& name);

  using Key = std::pair<Stamp, std::string>;

  Wanted wanted_;
  std::map<std::string, InputFilePtr> files_;
  std::map<Key, Stored> opened_;
  std::set<Key> opening_;
};

/// The names of the filters, the chunk and the kind of layout.
void describe_layout(hid_t dataset, DatasetInfo& info);

}  // namespace slope::detail::h5

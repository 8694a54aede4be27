/// Collects what the sources hold besides their arrays, from which `Originals` rebuilds them.
#pragma once

#include "pack/format/tables.hpp"
#include "pack/packing/inventory.hpp"

namespace slope::detail::pack {

class Residue {
 public:
  /// Pages wait in a temporary file in `folder`, since their size is known only at the end.
  explicit Residue(const std::string& folder) : pages_(File::nameless(folder)) {}

  /// Sources are added in order. `file` is the open source.
  void add(const Inventory& inventory, int source, const File& file);
  /// Ends the last page, and gives the size of all.
  Index close();
  /// Writes the pages at `offset`, and gives the table of sources.
  EncodedTable write_to(const File& pack, Index offset) &&;

 private:
  void append(const File& file, Index offset, Index end);
  void store_page();

  File pages_;
  std::string page_;
  Index bytes_ = 0, stored_bytes_ = 0;
  SourceLists<NewList> table_;
  std::vector<std::pair<std::string, Index>> paths_;
};

}  // namespace slope::detail::pack

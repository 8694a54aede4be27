/// The objects of an open HDF5 file as a `Tree`.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "formats/tree.hpp"

namespace slope::detail::h5 {

/// The file must stay open.
class ObjectTree : public virtual Tree {
 public:
  explicit ObjectTree(hid_t file) : file_(file) {}

  bool has(const std::string& name) const override;
  TreeEntry entry(const std::string& name) const override;
  TreeEntry target(const std::string& name) const override;
  std::vector<std::string> members(const std::string& group) const override;
  std::vector<std::string> datasets(const std::string& group) const override;
  bool has_attribute(const std::string& name, const std::string& key) const override;
  std::optional<Attribute> attribute(const std::string& name, const std::string& key) const override;
  StoredDataset examine(const std::string& name) const override;
  bool owns_cells(const std::string& name) const override;
  std::optional<Storage> chunked_storage(const std::string& name) const override;
  Index stored_bytes(const std::string& name) const override;
  void read_table(const std::string& name, Type type, Index count, void* values) const override;

 protected:
  Id object(const std::string& name) const;

  hid_t file_;
};

}  // namespace slope::detail::h5

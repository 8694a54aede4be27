/// Copies from one source into the pack whatever does not go into a chunk: groups, links, attributes, and
/// the datasets that are stored apart. Values keep their types, and references lead to the pack's objects.
#pragma once

#include <unordered_map>

#include "io/dataset/container.hpp"
#include "pack/packing/inventory.hpp"

namespace slope::detail::pack {

/// The caller holds the Lock.
class Copier {
 public:
  /// Makes the source's groups, named types and links.
  Copier(const Inventory& inventory, int source, hid_t pack);

  /// The source.
  hid_t file() const { return file_; }
  /// "cannot pack 'path' in 'source'"
  std::string doing(const std::string& path) const;

  /// All of a dataset, in its own `type`. `cells` has the right size.
  void read_cells(const std::string& path, hid_t dataset, hid_t type, std::string& cells);
  /// From the object at `path` in the source to its counterpart.
  void copy_attributes(const std::string& path, hid_t from, hid_t to);
  void copy_dataset(const std::string& path);
  /// Copies the references, which need every object to exist.
  void finish();

 private:
  std::string name_of(const std::string& path) const { return '/' + source_.prefix + path; }
  void copy_link(const OtherLink& link);
  /// Copies those with references or those without, and says whether there are any of the other sort.
  bool copy_some_attributes(bool with_references, hid_t from, hid_t to, const std::string& doing);
  void copy_cells(hid_t from, hid_t to, const std::string& doing);
  void redirect(hid_t type, char* values, Index count, Index stride, const std::string& doing);

  const Source& source_;
  h5::Id file_;
  hid_t pack_;
  /// The source as Slope's reader sees it, once that has been needed.
  ContainerPtr container_;
  std::unordered_map<Index, std::string> path_at_;
  std::vector<std::string> attributes_left_, cells_left_;
};

}  // namespace slope::detail::pack

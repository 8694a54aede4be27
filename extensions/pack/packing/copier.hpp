/// Copies from one source into the pack whatever does not go into a chunk: groups, links, attributes, and
/// the datasets that are stored apart. Values keep their types, and references lead to the pack's objects.
#pragma once

#include <map>
#include <unordered_map>

#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/library/values.hpp"
#include "pack/packing/inventory.hpp"

namespace slope::detail::pack {

/// What the copiers of one pack share.
struct Destination {
  hid_t pack;
  /// What groups are created with.
  h5::Id groups;
  /// The prefix of each source, by its resolved path.
  std::map<std::string, std::string> prefixes;
  /// No dimension so far has a higher number.
  int dimensions = 0;
};

/// The caller holds the LibraryLock.
class Copier {
 public:
  /// Makes the source's groups, named types and links.
  Copier(const Inventory& inventory, int source, Destination& destination);

  /// The source.
  hid_t file() const { return file_; }
  /// "cannot pack 'path' in 'source'"
  std::string doing(const std::string& path) const;

  /// From the object at `path` in the source to its counterpart.
  void copy_attributes(const std::string& path, hid_t from, hid_t to);
  void copy_dataset(const std::string& path, const Dataset& dataset);
  /// Copies the references, which need every object to exist.
  void finish();

 private:
  std::string name_of(const std::string& path) const { return '/' + source_.prefix + path; }
  void copy_link(const OtherLink& link);
  void copy_external_link(const std::string& name, const h5::Link& link, const std::string& doing);
  void renumber_dimensions(const std::string& attribute, hid_t type, char* values, Index count);
  /// Copies those with references or those without, and says whether there are any of the other sort.
  bool copy_some_attributes(bool with_references, hid_t from, hid_t to, const std::string& doing);
  void redirect(h5::Values& values, const std::string& doing) const;

  const Source& source_;
  h5::Id file_;
  Destination& destination_;
  hid_t pack_;
  /// netCDF numbers dimensions across a file, so this source's numbers start after those of earlier ones.
  int first_dimension_;
  std::unordered_map<Index, std::string> path_at_;
  std::vector<std::string> attributes_left_, cells_left_;
};

}  // namespace slope::detail::pack

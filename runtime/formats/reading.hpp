/// What HDF5 and classic netCDF files have in common: named variables with attributes and dimensions.
#pragma once

#include <memory>

#include "labels/dataset_labels.hpp"
#include "open/catalog.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

class Container;
using ContainerPtr = std::shared_ptr<const Container>;

struct Dimension {
  /// Empty for an axis that has none.
  std::string name;
  /// Tells it from another of the same name, and is where its coordinates are if it has any.
  std::string path;
  bool has_coordinates = false;
  bool is_unlimited = false;
};

/// How a variable's cells are wanted.
struct Wanted {
  std::string member = {};
  Type type = Type::f64;
  /// Whether text will do, as it does for a coordinate.
  bool or_text = false;
};

struct Variable {
  /// The file that holds it, once links have been followed, and its path there.
  ContainerPtr home;
  std::string path;

  NodePtr cells;
  Coordinate::Text text = Coordinate::Text::none;
  Attributes attributes;
  /// One per axis of `storage`.
  std::vector<Dimension> dimensions;
  /// Whether netCDF's default fill value marks missing cells.
  bool has_default_fill = false;
  /// What the records hold that it lacks, if it stops short of an unlimited dimension.
  std::optional<Scalar> padding;

  /// The mark of the save that wrote it, if Slope did.
  std::string token;
  /// Stays the same while the cells do, across this program's saves into their files.
  std::uint64_t identity = 0;
  /// Those that hold the cells, or the way to them.
  std::vector<InputFilePtr> files;
};

/// It lives only while a file is being opened, with the Lock held. Errors give only the cause.
class Container : public std::enable_shared_from_this<Container> {
 public:
  virtual ~Container() = default;

  virtual const InputFilePtr& file() const = 0;
  /// Of all variables and links.
  virtual std::vector<std::string> names() const = 0;
  virtual bool has(const std::string& name) const = 0;
  /// An attribute of a group, or with none of the file as a whole. Empty unless it is text.
  virtual std::string group_text(const std::string& group, const char* attribute) const = 0;

  virtual Variable variable(const std::string& name, const Wanted& wanted) const = 0;
  /// Works whatever the variable holds.
  virtual DatasetInfo describe(const std::string& name, const std::string& member) const = 0;

  /// The file and the name under which `name` has its versions, which links can make others.
  virtual std::pair<ContainerPtr, std::string> history_of(const std::string& name) const = 0;
  /// Where a version of `name` is.
  virtual std::string version_path(const std::string& name, Index version) const = 0;
  /// Where the cells are now that `name` held when it had `token`, if they are anywhere.
  virtual std::optional<std::string> retired_path(const std::string& name,
                                                  const std::string& token) const = 0;
};

ContainerPtr open_hdf5(InputFilePtr file);
ContainerPtr open_classic(InputFilePtr file);

inline ContainerPtr open_container(const std::string& path) {
  InputFilePtr file = InputFile::open(path);
  return file->format() == Format::classic ? open_classic(std::move(file)) : open_hdf5(std::move(file));
}

/// Prints a warning on rank 0, unless one with the same `key` has been printed: once is enough for thousands
/// of files.
void warn_once(const std::string& key, const std::string& message);

/// The labels of a variable, as they hold for its stored cells or else for the decoded ones.
std::shared_ptr<DatasetLabels> read_labels(const Variable& variable, bool raw);

}  // namespace slope::detail

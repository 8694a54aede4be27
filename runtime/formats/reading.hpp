/// The one interface for reading: a file of any format holds named variables with attributes and dimensions.
#pragma once

#include <memory>

#include "formats/library_lock.hpp"
#include "formats/tree.hpp"
#include "labels/dataset_labels.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

class Container;
using ContainerPtr = std::shared_ptr<const Container>;

struct DatasetInfo {
  /// The path in the file, with no slash in front.
  std::string name;
  Shape shape;
  /// Empty for a nameless axis.
  std::vector<std::string> axis_names;
  /// The narrowest type that holds the stored numbers; nothing for a string, a compound and the like.
  std::optional<Type> type;
  /// The type that holds the cells once they are unpacked and missing ones are NaN.
  std::optional<Type> decoded_type;
  /// `float16`, `big-endian int32`, `compound {r, i}`
  std::string type_name;
  /// `contiguous`, `compact`, `chunked`, `external`, `virtual` or `records`
  std::string layout;
  Shape chunk;
  std::vector<std::string> filters;
  Index stored_bytes = 0;
  /// A dimension scale, or a classic file's coordinate variable.
  bool is_coordinate = false;
  Attributes attributes;
  /// Where the name leads, when it is a soft or an external link.
  std::string link;
  /// Why nothing more is known, as for a link that dangles; empty otherwise.
  std::string problem;
};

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
  /// One per axis of `cells`.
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

/// It lives only while a file is being opened, with the LibraryLock held. Errors give only the cause.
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

  /// The file that holds `name` once links have been followed, and its path there.
  virtual std::pair<ContainerPtr, std::string> home_of(const std::string& name) const = 0;
  /// Where versions are recorded. Throws for a format that Slope does not write.
  virtual const Tree& tree() const = 0;
};

/// Throws for a file that is missing, or of no known format.
ContainerPtr open_container(const std::string& path);

}  // namespace slope::detail

/// The groups and datasets of a file as they are stored, with no conventions applied. Slope keeps its own
/// records in them, and looks here before it replaces anything.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "coordinates/attributes.hpp"
#include "core/view.hpp"

namespace slope::detail {

/// How the cells of a dataset lie in its file.
struct Storage {
  Type type = Type::boolean;
  Coords shape = {};
  /// Contiguous when it has no axes.
  Coords chunk = {};
  int gzip_level = 0;
  /// Chunks that hold only this value are left out.
  std::optional<Scalar> fill = {};
  bool resizable = false;
  /// Bit n is set when axis n is unlimited, even if the whole is not resizable.
  unsigned unlimited = 0;

  bool is_chunked() const { return !chunk.empty(); }
};

/// What has a name.
struct TreeEntry {
  /// A `link` names something elsewhere, and may dangle.
  enum class Kind { absent, group, dataset, link, type };

  Kind kind = Kind::absent;
  /// How many names the object has, and what tells it from the others of its file.
  Index names = 0;
  std::uint64_t object = 0;
};

struct StoredDataset {
  /// The type whose cells it holds bit for bit, if there is one.
  std::optional<Type> type;
  Shape shape;
  /// Whether it is the coordinate of an axis, and whether Slope wrote it as a coordinate of any kind.
  bool is_axis = false, is_slopes_coordinate = false;
};

/// Names are paths from the root, whose own is empty. The caller holds the LibraryLock.
class Tree {
 public:
  virtual ~Tree() = default;

  virtual bool has(const std::string& name) const = 0;
  virtual TreeEntry entry(const std::string& name) const = 0;
  /// What a link leads to, in place of the link.
  virtual TreeEntry target(const std::string& name) const = 0;
  /// The last parts of the names in a group, but for links.
  virtual std::vector<std::string> members(const std::string& group) const = 0;
  /// The datasets and links at any depth below a group, as paths from there.
  virtual std::vector<std::string> datasets(const std::string& group) const = 0;

  virtual bool has_attribute(const std::string& name, const std::string& key) const = 0;
  /// Nothing when it is absent, or holds neither text nor numbers.
  virtual std::optional<Attribute> attribute(const std::string& name, const std::string& key) const = 0;
  /// Empty when there is no such text.
  std::string text_of(const std::string& name, const std::string& key) const;
  Index integer_of(const std::string& name, const std::string& key, Index otherwise) const;

  virtual StoredDataset examine(const std::string& dataset) const = 0;
  /// False when its cells lie in other datasets or files.
  virtual bool owns_cells(const std::string& dataset) const = 0;
  /// How a chunked dataset is stored, if Slope could have written its chunks.
  virtual std::optional<Storage> chunked_storage(const std::string& dataset) const = 0;
  virtual Index stored_bytes(const std::string& dataset) const = 0;
  /// Reads a whole dataset, which must have `count` numbers.
  virtual void read_table(const std::string& dataset, Type type, Index count, void* values) const = 0;
};

/// Empty when it has none.
std::vector<Index> integers_in(const std::optional<Attribute>& attribute);

}  // namespace slope::detail

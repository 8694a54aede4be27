/// The one interface for writing. A `Transaction` changes a file all at once, a `Draft` edits its objects on
/// one rank, and a `Destination` takes cells from every thread of every rank.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>

#include "formats/tree.hpp"
#include "labels/dataset_labels.hpp"

namespace slope::detail::saving {

/// A dataset that is being written. A new one has no name until it is linked, and vanishes if it never is.
class OpenDataset {
 public:
  virtual ~OpenDataset() = default;

  virtual Index stored_bytes() const = 0;
  /// Reports a failure, as the destructor cannot. Errors start with `doing`.
  virtual void close(const std::string& doing) = 0;
};
using DatasetPtr = std::unique_ptr<OpenDataset>;

/// A dataset, in the same file unless another is named.
struct Source {
  std::string dataset;
  Coords shape;
  std::string file = ".";
};

/// Builds a view: a dataset whose cells lie in others.
class Mappings {
 public:
  virtual ~Mappings() = default;

  /// The cells of `boxes` are those of `from` in the source, both taken in row-major order. The boxes of
  /// each list ascend. There may be more than one only where no position needs more than 32 bits.
  virtual void add_boxes(std::span<const Box> boxes, const Source& source, std::span<const Box> from) = 0;
  void add(const Box& box, const Source& source, const Box& from) {
    add_boxes({&box, 1}, source, {&from, 1});
  }

  virtual DatasetPtr create(Type type) const = 0;
};

/// What each coordinate of an array is called in a file.
using NamesInFile = std::map<std::string, std::string>;

/// A file as it will be after the commit. A call that makes a name replaces whatever had it, and makes the
/// groups on the way.
class Draft : public virtual Tree {
 public:
  virtual void add_group(const std::string& name) = 0;
  virtual void set_attributes(const std::string& name, const Attributes& attributes) = 0;
  virtual void remove_attribute(const std::string& name, const std::string& key) = 0;
  /// All of them, whatever they hold.
  virtual void copy_attributes(const std::string& from, const OpenDataset& to) = 0;
  /// Writes a small dataset from memory. One that is never changed in place may be `packed`.
  virtual void write_table(const std::string& name, const View& cells, bool packed) = 0;

  virtual DatasetPtr create(const Storage& storage) = 0;
  virtual std::unique_ptr<Mappings> start_view(const Coords& shape) = 0;
  virtual DatasetPtr open(const std::string& dataset) = 0;
  virtual void link(const std::string& name, const OpenDataset& dataset) = 0;
  /// Does nothing when there is no such name.
  virtual void unlink(const std::string& name) = 0;

  // A save replaces a dataset with these, in this order.

  /// Frees it of its dimensions and of Slope's coordinates, and spells out what missing cells owed to those.
  /// An old version keeps no coordinate alive.
  virtual void make_plain(const std::string& dataset) = 0;
  /// Frees a dataset of its dimensions and unlinks it, or a link. No new cells go where its own were.
  virtual void remove(const std::string& name) = 0;
  /// In place of that, keeps its cells to be changed in place, with this shape and no attributes.
  virtual void reuse(const std::string& dataset, const Coords& shape) = 0;
  /// Where the new dataset replaces a coordinate, makes it that of the variables which used the old one. If
  /// it has another shape they keep the old one, and that one's new name is returned.
  virtual std::string succeed_coordinate(const std::string& dataset) = 0;
  /// Gives it the dimensions and coordinates of `labels`. A coordinate in its group is reused when it is
  /// identical; otherwise the new one gets a suffix.
  virtual NamesInFile write_coordinates(const std::string& dataset, const DatasetLabels& labels) = 0;
  /// Removes the coordinates that Slope wrote into a group, and that nothing uses any more.
  virtual void remove_unused_coordinates(const std::string& group) = 0;
};

/// Runs on the rank that holds the file, with the LibraryLock held.
using Edit = std::function<void(Draft& file)>;

/// Bytes within a chunk.
struct Range {
  Index offset = 0, bytes = 0;
};

/// How cells get into a file. Every rank writes its own. Calls are collective, but for those of threads.
class Destination {
 public:
  virtual ~Destination() = default;

  virtual void edit(const Edit& body) = 0;
  /// Both give the number by which threads know a dataset, which is null where it is not held. `reserve` is
  /// for one that is not chunked, and finds a full disk before the work.
  virtual Index enrol(const OpenDataset* dataset) = 0;
  virtual Index reserve(const OpenDataset* dataset, Index bytes) = 0;

  /// From any thread. The dataset holds the array's cells of `stored`.
  virtual void write(Index dataset, const View& cells, const Box& stored) = 0;
  /// From any thread: a chunk as it is stored. Of one that is there already, only `changed` need be written,
  /// unless that is empty.
  virtual void write_chunk(Index dataset, const Coords& start, std::span<const std::byte> bytes,
                           std::span<const Range> changed) = 0;

  /// Whether chunks wait in memory until `write_waiting`, because another rank must find room for them.
  virtual bool holds_chunks_back() const = 0;
  virtual void write_waiting() = 0;
  /// Makes what this rank wrote durable, and visible to the one that commits.
  virtual void finish() = 0;
};
using DestinationPtr = std::unique_ptr<Destination>;

/// Rank 0 holds the file, and every call is collective. Until the commit, readers see the old state.
class Transaction {
 public:
  virtual void edit(const Edit& body) = 0;

  // One of the next two comes before any change. `removal` may run more than once, each time on the old
  // state.

  /// Goes on in a copy of the file, which lacks what `removal` takes out and all unused space.
  virtual void rewrite(const Edit& removal) = 0;
  /// Goes on in the file itself, unless a copy is cheap beside the space that it wins: that which is unused
  /// already, and the `freed` bytes that `removal` takes out.
  virtual void remove(Index freed, const Edit& removal) = 0;
  virtual DestinationPtr destination() = 0;

  /// In place of any change: drops what a killed save left in the file. Says on rank 0 whether there was any.
  virtual bool trim() = 0;

 protected:
  ~Transaction() = default;
};

/// The half of a format that writes. Its calls are collective.
class Saver {
 public:
  /// Opens or creates the file, one writer at a time, runs `body`, and commits. After an error or a kill the
  /// file is as it was.
  virtual void transact(const std::string& path, const std::function<void(Transaction&)>& body) const = 0;

  /// A new file, each rank with a `path` of its own that ends in `extension`. It is whole after `finish`.
  virtual DestinationPtr create_part(const std::string& path) const = 0;
  virtual const char* extension() const = 0;

 protected:
  ~Saver() = default;
};

const Saver& saver_of(const std::string& path);

}  // namespace slope::detail::saving

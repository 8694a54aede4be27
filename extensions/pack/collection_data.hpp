/// What a `Collection` and its stacks share: the pack, and a decoder for each encoding that has been read.
#pragma once

#include <map>
#include <mutex>
#include <slope/collection.hpp>

#include "graph/node.hpp"
#include "pack/decoder.hpp"
#include "pack/tiers/pack_reader.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

/// Any thread may use it.
class CollectionData {
 public:
  explicit CollectionData(const std::string& path);

  const std::string& path() const { return reader_.file().path(); }
  const pack::ArrayTable& table() const { return reader_.table(); }
  std::uint64_t identity() const { return reader_.header().arrays.checksum; }
  const std::vector<std::string>& names();

  std::optional<Index> find(std::string_view name) const;
  /// Throws for a name that is not there.
  Index locate(const std::string& name);
  /// Throws when the array cannot be read as `type`, whatever its values.
  const pack::Decoder& decoder(Index array, Type type);

  /// Calls `sink` for each array, in no particular order, and from any thread of the team. Only its last call
  /// for an array counts, and only once this has returned.
  void read(Type type, std::span<const Index> arrays, const CellSink& sink, pack::Team team = {});

 private:
  /// By example and wanted type.
  using Decoders = std::map<std::pair<Index, Type>, pack::Decoder>;

  /// Calls `body`, and names the array in whatever error that has.
  template <class Body>
  decltype(auto) naming(Index array, Body body) const;
  hid_t handle();
  h5::Id open_dataset(Index array);
  h5::Id open_holder(Index array);
  pack::Decoder make_decoder(const pack::KindRecord& kind, Type type);
  std::string read_apart(Index array);

  InputFilePtr input_;
  pack::PackReader reader_;
  std::atomic<Index> last_located_ = -1;
  std::once_flag names_listed_;
  std::vector<std::string> names_;
  /// Under HDF5's Lock.
  h5::Id handle_;
  std::mutex mutex_;
  Decoders decoders_;
  /// Most reads want the same as the one before, and so need no lock.
  std::atomic<const Decoders::value_type*> last_decoder_ = nullptr;
};

/// The arrays, which have one shape, along a new first axis.
NodePtr stack_node(std::shared_ptr<CollectionData> collection, Type type, std::vector<Index> arrays);

}  // namespace slope::detail

/// How one rank's cells get into an output file. Every rank writes its own bytes; the rank that holds the
/// file only tells the others where.
#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "core/memory.hpp"
#include "formats/hdf5/write/output.hpp"
#include "formats/hdf5/write/transaction.hpp"
#include "storage/files/direct_writer.hpp"

namespace slope::detail::saving {

/// Bytes within a chunk.
struct Range {
  Index offset = 0, bytes = 0;
};

class Destination {
 public:
  /// A file that this rank alone writes.
  explicit Destination(Output& output);
  /// The file of a transaction. With several ranks, making it and all calls but `write` are collective.
  explicit Destination(Transaction& transaction);

  /// Runs `body` on the rank that holds the file. Collective for either kind.
  void edit(const Edit& body);
  /// Where the cells of a contiguous dataset go. The identifiers here matter only on that rank.
  Spot locate(hid_t dataset, Index bytes);
  /// Gives a chunked dataset the number by which all ranks know it.
  Index enrol(hid_t dataset);

  /// From any thread. The file holds all of `stored` from `spot`.
  void write(const View& cells, const Box& stored, Spot spot, int thread);
  /// From any thread. Of a chunk that is stored already, only `changed` is written, unless that is empty.
  void write_chunk(Index dataset, const Coords& start, std::span<const std::byte> bytes,
                   std::span<const Range> changed, int thread);

  /// Whether chunks wait in memory until `write_waiting`, because another rank must find room for them.
  bool holds_chunks_back() const { return shared_; }
  void write_waiting();
  /// Makes what this rank wrote visible to the one that commits.
  void finish();

 private:
  struct Request {
    Index dataset;
    Coords start;
    Index bytes, ranges;
  };
  struct Grant {
    /// Staged ranges follow each other; others keep their distances.
    Spot spot;
    bool in_part;
  };
  struct Waiting {
    Request request;
    std::vector<Range> changed;
    Buffer bytes;
  };
  /// What a thread has written since it last asked the disk to start.
  struct alignas(64) Unflushed {
    Index first = 0, stop = 0, bytes = 0;
  };

  Grant grant(const Request& request, std::span<const Range> changed);
  void write_granted(const Grant& grant, std::span<const std::byte> bytes, std::span<const Range> changed,
                     int thread);
  const File& file_of(Spot spot) const { return spot.staged ? *scratch_ : *file_; }
  void note_written(Index first, Index stop, Index bytes, int thread);

  Output* output_;
  bool shared_ = false;
  const File *file_ = nullptr, *scratch_ = nullptr;
  /// On the other ranks.
  File opened_file_, opened_scratch_;
  std::unique_ptr<DirectWriter> direct_;
  std::vector<hid_t> datasets_;
  std::vector<Unflushed> unflushed_;
  std::mutex mutex_;
  std::vector<Waiting> waiting_;
};

}  // namespace slope::detail::saving

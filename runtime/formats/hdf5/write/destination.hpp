/// How one rank's cells get into an output file. Every rank writes its own bytes; the rank that holds the
/// file only tells the others where.
#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "core/memory.hpp"
#include "formats/hdf5/write/output.hpp"
#include "storage/files/block_writer.hpp"
#include "storage/files/direct_writer.hpp"

namespace slope::detail::h5 {

using saving::Range;

class FileDestination final : public saving::Destination {
 public:
  /// A new file that this rank alone writes.
  explicit FileDestination(const std::string& path);
  /// The `output` that rank 0 holds. The others open its file at `path`, and its scratch file if it has one.
  FileDestination(Output* output, const std::string& path, const std::string& scratch);

  void edit(const saving::Edit& body) override;
  Index enrol(const saving::OpenDataset* dataset) override;
  Index reserve(const saving::OpenDataset* dataset, Index bytes) override;
  void write(Index dataset, const View& cells, const Box& stored) override;
  void write_chunk(Index dataset, const Coords& start, std::span<const std::byte> bytes,
                   std::span<const Range> changed) override;
  bool holds_chunks_back() const override { return shared_; }
  void write_waiting() override;
  void finish() override;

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

  Grant grant(const Request& request, std::span<const Range> changed);
  void write_granted(const Grant& grant, std::span<const std::byte> bytes, std::span<const Range> changed);
  const File& file_of(Spot spot) const { return spot.staged ? *scratch_ : *file_; }

  Output* output_ = nullptr;
  bool shared_ = false;
  const File *file_ = nullptr, *scratch_ = nullptr;
  /// What this rank has opened or created by itself.
  File opened_file_, opened_scratch_;
  std::optional<Output> own_output_;
  std::optional<BlockWriter> blocks_;
  std::unique_ptr<DirectWriter> direct_;
  std::vector<hid_t> datasets_;
  std::vector<Spot> spots_;
  std::mutex mutex_;
  std::vector<Waiting> waiting_;
};

}  // namespace slope::detail::h5

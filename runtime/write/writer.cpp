#include "write/writer.hpp"

#include <algorithm>

#include "comm/collective.hpp"

namespace slope::detail::saving {
namespace {

class Contiguous final : public Writer {
 public:
  Contiguous(Destination& destination, Index dataset, const Box& stored)
      : destination_(destination), dataset_(dataset), stored_(stored) {}

  void take(const Piece& piece) override {
    destination_.write(dataset_, piece.views[0], stored_);
    piece.counters.bytes_written += piece.views[0].bytes();
  }

 private:
  Destination& destination_;
  Index dataset_;
  Box stored_;
};

class Chunked final : public Writer {
 public:
  explicit Chunked(const ChunkWriter& chunks) : chunks_(chunks) {}

  void take(const Piece& piece) override {
    const Grid grid(piece.box, chunks_.storage().chunk);
    for (Index n = 0; n < grid.size(); ++n)
      piece.counters.bytes_written += chunks_.add(piece.views[0].crop(grid[n]), piece.thread);
  }

  bool can_skip(const Box&, std::span<const Scalar> values) const override {
    return values[0] == chunks_.storage().fill;
  }

 private:
  ChunkWriter chunks_;
};

class Writers final : public Sink {
 public:
  explicit Writers(const std::vector<Writer*>& writers) {
    std::size_t first = 0;
    for (Writer* writer : writers)
      entries_.push_back({writer, std::exchange(first, first + writer->arrays())});
  }

  void take(const Piece& piece) override {
    for (const Entry& entry : entries_)
      entry.writer->take({piece.box, entry.own(piece.views), piece.thread, piece.counters});
  }

  bool take_constant(const Box& box, std::span<const Scalar> values, int thread) override {
    for (const Entry& entry : entries_)
      if (!entry.writer->can_skip(box, entry.own(values))) return false;
    for (const Entry& entry : entries_) entry.writer->skip(box, entry.own(values), thread);
    return true;
  }

  bool wants(const Box& chunk) override {
    return std::ranges::any_of(entries_, [&](const Entry& entry) { return entry.writer->wants(chunk); });
  }

 private:
  struct Entry {
    Writer* writer;
    std::size_t first;

    template <class T>
    std::span<T> own(std::span<T> all) const {
      return all.subspan(first, writer->arrays());
    }
  };

  std::vector<Entry> entries_;
};

}  // namespace

std::unique_ptr<Writer> make_writer(Destination& destination, Workspaces& workspaces,
                                    const OpenDataset* dataset, const Storage& storage, const Box& stored) {
  if (storage.is_chunked())
    return std::make_unique<Chunked>(ChunkWriter(destination, workspaces, dataset, storage, stored.start));
  return std::make_unique<Contiguous>(
      destination, destination.reserve(dataset, stored.cells() * size_of(storage.type)), stored);
}

void run_writers(Pass& pass, const std::vector<Writer*>& writers, Destination* destination,
                 Index cell_bytes) {
  Writers sink(writers);
  if (destination == nullptr || !destination->holds_chunks_back() || cell_bytes == 0) return pass.run(sink);
  // A round computes no more than can wait in memory. Input chunks need the rest of the allowance.
  const Index room = std::min<Index>(allowance(Use::decoded) / 3, 128 << 20);
  const Index round = std::max<Index>(room / std::max<Index>(pass.plan().chunk.product() * cell_bytes, 1), 1);
  const Index rounds = comm::max(ceil_div(pass.plan().chunks.size(), round));
  for (Index n = 0; n < rounds; ++n) {
    pass.run(sink, n * round, (n + 1) * round);
    destination->write_waiting();
  }
}

}  // namespace slope::detail::saving

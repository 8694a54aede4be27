// Reads an old version, and checks that the cells which it shares with the latest are still as saved.
#include "history/guard.hpp"

#include <atomic>

#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "history/history.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail::saved {
namespace {

class Guard final : public StoredCells {
 public:
  /// `latest` and `checksums` are needed only where chunks are shared.
  Guard(NodePtr cells, const History& history, const Ancestry& ancestry, NodePtr latest,
        std::vector<std::uint64_t> checksums, std::string complaint)
      : StoredCells(cells->type(), cells->shape()),
        cells_(std::move(cells)),
        latest_(std::move(latest)),
        saved_grid_(latest_ ? history.grid : ancestry.grid),
        grid_{shape(), saved_grid_.chunk},
        checksums_(std::move(checksums)),
        unchecked_(ancestry.shared.begin(), ancestry.shared.end()),
        complaint_(std::move(complaint)) {
    profile_ = cells_->profile();
    // Deltas are laid along whole rows, and compressed chunks are in the cache already.
    by_chunk_ = !ancestry.has_deltas && !profile_.whole_chunks &&
                room_to_cache(grid_.chunk.product() * size_of(type()));
    if (!by_chunk_) return;
    profile_.file_chunk = grid_.chunk;
    profile_.whole_chunks = true;
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    std::optional<Scalar> value = cells_->constant_over(box);
    if (!value) return value;
    // A hole may be one that another program made.
    for_each_unchecked(box, [&](Index number, const Box& saved) {
      const std::optional<Scalar> hole = value ? latest_->constant_over(saved) : std::nullopt;
      if (!hole || !accept(number, checksum(*hole, saved.cells()))) value.reset();
    });
    return value;
  }

 private:
  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    if (step != Coords::all(axes(), 1)) return Node::sample(evaluator, step, out);
    if (!by_chunk_) {
      check(evaluator, out.box);
      return cells_->fill(evaluator, out);
    }
    // Chunks that other threads are busy with are left for last, by when they are likely to be ready.
    std::vector<Index> postponed;
    grid_.for_each_in(out.box, [&](Index number) {
      if (!read_part(evaluator, number, out, Urgency::if_free)) postponed.push_back(number);
    });
    for (const Index number : postponed) read_part(evaluator, number, out, Urgency::now);
  }

  /// A whole chunk passes the mappings once, in one read, and that read serves the check too.
  bool read_part(Evaluator& evaluator, Index number, const View& out, Urgency urgency) const {
    const Box box = grid_.box(number);
    const Index bytes = box.cells() * size_of(type());
    const auto chunk = cached_chunk({id_, number}, bytes, urgency, [&] {
      DecodedChunk whole{Buffer(bytes)};
      const View cells = View::dense(whole.bytes.data(), type(), box);
      cells_->fill(evaluator, cells);
      for_each_unchecked(box, [&](Index shared, const Box& saved) {
        if (saved == box) accept(shared, checksum(cells));
      });
      check(evaluator, box);
      return whole;
    });
    if (chunk) copy(View::dense(chunk->bytes.data(), type(), box), out.crop(intersect(box, out.box)));
    return chunk != nullptr;
  }

  void check(Evaluator& evaluator, const Box& box) const {
    for_each_unchecked(box, [&](Index number, const Box& saved) {
      const Cells cells = evaluator.borrow(latest_->type(), saved);
      latest_->fill(evaluator, cells.view);
      if (!accept(number, checksum(cells.view))) fail(complaint_);
    });
  }

  /// Gives the number and the box of chunks of the latest version.
  template <class Body>
  void for_each_unchecked(const Box& box, const Body& body) const {
    if (!latest_) return;
    saved_grid_.for_each_in(box, [&](Index number) {
      if (unchecked_[number]) body(number, saved_grid_.box(number));
    });
  }

  bool accept(Index number, std::uint64_t found) const {
    if (found == checksums_[number]) unchecked_[number] = false;
    return found == checksums_[number];
  }

  NodePtr cells_, latest_;
  /// That of the checksums, and the same chunks over this version's shape.
  ChunkGrid saved_grid_, grid_;
  std::vector<std::uint64_t> checksums_;
  /// The chunks that are shared, and that no thread has yet found sound.
  mutable std::vector<std::atomic<bool>> unchecked_;
  std::string complaint_;
  bool by_chunk_ = false;
  Index id_ = new_cache_id();
};

}  // namespace

NodePtr guarded_version(NodePtr cells, const Container& container, const std::string& name, Index version) {
  const Tree& file = container.tree();
  const std::optional<History> history = History::find(file, container.file()->name(), name);
  if (!history || version == history->latest) return cells;
  const Ancestry ancestry = history->ancestry(file, history->position_of(version));
  if (ancestry.grid.chunk.empty()) return cells;

  const std::string complaint = history->damage_message(version);
  if (cells->axes() != ancestry.grid.shape.axes()) fail(complaint);
  NodePtr latest;
  if (ancestry.shares_cells()) {
    latest = container.variable(name, {.type = history->type}).cells;
    // A bool is stored as an 8-bit integer.
    if (latest->type() != (history->type == Type::boolean ? Type::i8 : history->type) ||
        !std::ranges::equal(latest->shape(), history->grid.shape, std::greater_equal()))
      fail(complaint);
  }
  return std::make_shared<Guard>(std::move(cells), *history, ancestry, latest,
                                 latest ? history->checksums(file) : std::vector<std::uint64_t>(), complaint);
}

}  // namespace slope::detail::saved

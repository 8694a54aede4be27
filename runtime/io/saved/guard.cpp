// Checks, as an old version is read, that the cells which it shares with the latest are still as saved.
#include <atomic>

#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "io/file_node.hpp"
#include "io/hdf5_file.hpp"
#include "io/saved/history.hpp"
#include "io/saved/saved.hpp"

namespace slope::detail::saved {
namespace {

struct Expected {
  ChunkGrid grid;
  std::vector<std::uint64_t> checksums;
  /// The chunks that are shared, and that no thread has yet found sound.
  std::vector<std::atomic<bool>> unchecked;
  std::string complaint;
};

/// Its inputs are the version, and the stored cells of the latest.
class Guard final : public Node {
 public:
  Guard(const std::vector<NodePtr>& inputs, std::shared_ptr<Expected> expected)
      : Node(inputs[0]->type(), inputs[0]->shape(), inputs), expected_(std::move(expected)) {
    profile_ = inputs[0]->profile();
    ++profile_.depth;
  }

  std::string name() const override { return inputs()[0]->name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    expected_->grid.for_each_in(out.box, [&](Index number) { check(evaluator, number); });
    evaluator.fill(*inputs()[0], out);
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    return inputs()[0]->constant_over(box);
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Guard>(inputs, expected_);
  }

 private:
  void check(Evaluator& evaluator, Index number) const {
    if (!expected_->unchecked[number]) return;
    const Node& latest = *inputs()[1];
    const Box box = expected_->grid.box(number);
    if (!Box::whole(latest.shape()).contains(box)) fail(expected_->complaint);
    const Cells cells = evaluator.borrow(latest.type(), box);
    evaluator.fill(latest, cells.view);
    if (checksum(cells.view) != expected_->checksums[number]) fail(expected_->complaint);
    expected_->unchecked[number] = false;
  }

  std::shared_ptr<Expected> expected_;
};

/// Null when the version shares nothing.
std::shared_ptr<Expected> expectation(hid_t file, const History& history, Index version) {
  if (version == history.latest) return nullptr;
  const std::vector<bool> shared = history.shared_chunks(file, history.position_of(version));
  if (std::find(shared.begin(), shared.end(), true) == shared.end()) return nullptr;
  return std::make_shared<Expected>(Expected{history.grid,
                                             history.checksums(file),
                                             {shared.begin(), shared.end()},
                                             history.damage_message(version)});
}

}  // namespace

NodePtr guarded_version(NodePtr cells, const std::string& path, const std::string& name, Index version) {
  const h5::Lock lock;
  const InputFilePtr input = InputFile::open(file_holding(path, name));
  if (input->format() != Format::hdf5) return cells;
  const h5::Id file = h5::open_for_reading(input);
  const std::optional<History> history = History::find(file, path, name);
  std::shared_ptr<Expected> expected = history ? expectation(file, *history, version) : nullptr;
  if (!expected) return cells;
  const DatasetRequest request{path, name, {.type = history->type}};
  const ContainerPtr container = open_hdf5(input);
  if (container->describe(name, "").type != history->type) fail(expected->complaint);
  const Variable latest = container->variable(name, request.wanted);
  const std::vector inputs{std::move(cells),
                           file_node(request, latest, Decoding(latest.storage->type()), history->type)};
  return std::make_shared<Guard>(inputs, std::move(expected));
}

}  // namespace slope::detail::saved

/// The stored numbers of a dataset, as a leaf of the graph.
#pragma once

#include "core/memory.hpp"
#include "graph/node.hpp"

namespace slope::detail {

/// Its errors give only the cause. The node that decodes it adds the file and the dataset.
class StoredCells : public Node {
 public:
  std::string name() const override { return "stored cells"; }
  void fill(Evaluator& evaluator, const View& out) const final;
  void sample(Evaluator& evaluator, const Coords& step, const View& out) const final;

 protected:
  StoredCells(Type type, const Coords& shape);

  /// As `sample`. It may throw a `Misfit` that points into `out`.
  virtual void read(Evaluator& evaluator, const Coords& step, const View& out) const = 0;
};

/// Cells that were read when their file was opened.
class LoadedCells final : public StoredCells {
 public:
  LoadedCells(Type type, const Coords& shape, std::vector<std::byte> bytes);

  const std::vector<std::byte>& bytes() const { return bytes_; }

 private:
  void read(Evaluator& evaluator, const Coords& step, const View& out) const override;

  std::vector<std::byte> bytes_;
};

/// Reads all of a small node, on this thread.
std::shared_ptr<const LoadedCells> load(const Node& node);

/// A dataset to which nothing was ever written.
NodePtr unwritten_cells(const Coords& shape, Scalar fill_value);

/// The part of a sample, addressed as a sample of its own.
inline View part_of_sample(const View& sample, const Coords& step, const Box& part) {
  return sample.crop(part).moved_to(sampled_part(sample.box, step, part).start);
}

}  // namespace slope::detail

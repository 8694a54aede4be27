/// An array that has been computed. Each rank holds its share, and fetches other cells from their owners.
#pragma once

#include "core/file.hpp"
#include "core/memory.hpp"
#include "graph/array_data.hpp"

namespace slope::detail {

class Store : public Node {
 public:
  /// Uninitialised. A share that the budget has no room for lives in a nameless temporary file.
  /// All ranks make their stores in the same order, which is how they name them to each other.
  Store(Type type, const Coords& shape, DistributionPtr distribution);
  /// Over the caller's dense cells of this rank's share, which are not copied.
  Store(Type type, const Coords& shape, DistributionPtr distribution, const void* cells);
  ~Store() override;

  const Box& share() const { return share_; }
  /// The whole share, dense, unless it is spilled.
  std::optional<View> memory() const;
  /// Cells within the share, from any thread. A store is written only before others can read it.
  void read(const View& out) const;
  void write(const View& cells);

  std::string name() const override { return "cache"; }
  std::string parameters() const override { return "number " + std::to_string(id_); }
  void fill(Evaluator& evaluator, const View& out) const override;
  std::optional<View> peek(const Box& box) const override;

  /// The same number on every rank.
  Index id() const { return id_; }
  /// False when the cells are the caller's.
  bool owns_cells() const { return cells_ == nullptr || buffer_.data() != nullptr; }

 private:
  Index id_;
  Box share_;
  const void* cells_ = nullptr;
  Reservation reservation_;
  Buffer buffer_;
  File spill_;
};

/// Whether `node` is a store that keeps its cells whatever the caller does next.
bool is_cached(const Node& node);

/// Computes `array` into a new store, with the planner's shares unless others are given. Collective.
std::shared_ptr<Store> materialise(const Handle& array, DistributionPtr distribution = nullptr);
/// The same for several arrays of one shape, in one pass.
std::vector<std::shared_ptr<Store>> materialise_together(const std::vector<Handle>& arrays,
                                                         DistributionPtr distribution = nullptr);

/// The store that `array` is cached in, or else a new one. Collective.
std::shared_ptr<const Store> stored(const Handle& array);

}  // namespace slope::detail

#include "storage/cells/mapped.hpp"

#include <algorithm>
#include <numeric>

#include "core/text.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

/// Reading a piece by itself costs about as much as copying this many cells.
constexpr Index piece_cost = 4096;
/// Telling whether mappings overlap is given up after this many comparisons.
constexpr Index most_comparisons = 1 << 20;

class Mapped final : public StoredCells {
 public:
  Mapped(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings)
      : StoredCells(fill_value.type, shape), fill_value_(fill_value), mappings_(std::move(mappings)) {
    std::erase_if(mappings_, [](const Mapping& mapping) { return mapping.target.cells() == 0; });
    Index covered = 0, largest = 0;
    for (Mapping& mapping : mappings_) {
      if (const auto* below = dynamic_cast<const Mapped*>(mapping.source.get()))
        mapping.source_depth = below->depth_;
      depth_ = std::max(depth_, mapping.source_depth + 1);
      const Profile& theirs = mapping.source->profile();
      covered = std::min(covered + mapping.target.cells(), shape.product() + 1);
      keeps_places_.push_back(mapping.source->type() == type() && mapping.target.is_like(mapping.from));
      if (theirs.background == fill_value) profile_.background = fill_value;
      if (mapping.target.cells() <= largest) continue;
      largest = mapping.target.cells();
      profile_.file_chunk = theirs.file_chunk.empty() ? Coords() : theirs.file_chunk.trailing(axes(), 1);
      profile_.whole_chunks = theirs.whole_chunks;
    }
    if (covered < shape.product()) profile_.background = fill_value;
    index_mappings();
    is_tiled_ = covered == shape.product() && are_disjoint();
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    const auto gives_fill = [&](std::size_t n) { return maps_only(mappings_[n], box, fill_value_); };
    return profile_.background && std::ranges::all_of(meeting(box), gives_fill) ? profile_.background
                                                                                : std::nullopt;
  }

 private:
  /// Sorts the mappings along the axis on which they are thinnest, so that a read need not look at them all.
  void index_mappings() {
    if (axes() == 0) return;
    double thinnest = 0;
    for (int axis = 0; axis < axes(); ++axis) {
      double thickness = 0;
      for (const Mapping& mapping : mappings_)
        thickness += static_cast<double>(mapping.target.bounds().shape[axis]);
      thickness /= static_cast<double>(std::max<Index>(shape()[axis], 1));
      if (axis == 0 || thickness < thinnest) std::tie(axis_, thinnest) = std::pair(axis, thickness);
    }
    order_.resize(mappings_.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](std::size_t n) { return mappings_[n].target.bounds().start[axis_]; });
    for (const std::size_t n : order_)
      reach_.push_back(
          std::max(reach_.empty() ? 0 : reach_.back(), mappings_[n].target.bounds().stop(axis_)));
  }

  /// The mappings whose bounds meet `box`, in their own order.
  std::vector<std::size_t> meeting(const Box& box) const {
    if (axes() == 0)
      return mappings_.empty() ? std::vector<std::size_t>{} : std::vector{mappings_.size() - 1};
    std::vector<std::size_t> found;
    for (std::size_t k = std::ranges::upper_bound(reach_, box.start[axis_]) - reach_.begin();
         k < order_.size(); ++k) {
      const Box& bounds = mappings_[order_[k]].target.bounds();
      if (bounds.start[axis_] >= box.stop(axis_)) break;
      if (!intersect(bounds, box).empty()) found.push_back(order_[k]);
    }
    std::ranges::sort(found);
    return found;
  }

  /// Whether no cell is mapped twice, as far as that is cheap to tell.
  bool are_disjoint() const {
    Index budget = most_comparisons;
    bool overlap = false;
    for (std::size_t n = 0; n < mappings_.size(); ++n) {
      for (const std::size_t other : meeting(mappings_[n].target.bounds())) {
        if (other >= n) break;
        const Hyperslabs &ours = mappings_[n].target, &theirs = mappings_[other].target;
        budget -= ours.pieces() + theirs.pieces();
        if (budget < 0) return false;
        ours.for_each_piece(theirs.bounds(), [&](const Hyperslabs::Piece& piece) {
          theirs.for_each_piece(piece.box, [&](const Hyperslabs::Piece&) { overlap = true; });
        });
      }
    }
    return !overlap;
  }

  /// The one that has all of `box`, where none overlap. The first to have any of it settles that.
  const Mapping* sole_mapping(const Box& box, const std::vector<std::size_t>& met) const {
    for (const std::size_t n : met) {
      Index cells = 0;
      mappings_[n].target.for_each_piece(box,
                                         [&](const Hyperslabs::Piece& piece) { cells += piece.box.cells(); });
      if (cells > 0) return cells == box.cells() ? &mappings_[n] : nullptr;
    }
    return nullptr;
  }

  /// A mapping that keeps cells where they are, and has all of `box` but for scattered holes. Reading over
  /// the holes keeps a chain of such datasets from cutting each read into ever smaller pieces.
  const Mapping* backdrop(const Box& box, const std::vector<std::size_t>& met) const {
    for (const std::size_t n : met) {
      const Mapping& mapping = mappings_[n];
      if (!keeps_places_[n] || !Box::whole(mapping.source->shape()).contains(box)) continue;
      Index cells = 0, pieces = 0;
      mapping.target.for_each_piece(box, [&](const Hyperslabs::Piece& piece) {
        cells += piece.box.cells();
        ++pieces;
      });
      if (2 * cells > box.cells() && box.cells() - cells < piece_cost * (pieces - 1)) return &mapping;
    }
    return nullptr;
  }

  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    if (step != Coords::all(axes(), 1)) return Node::sample(evaluator, step, out);
    const std::vector<std::size_t> met = meeting(out.box);
    if (const Mapping* only = is_tiled_ && met.size() > 1 ? sole_mapping(out.box, met) : nullptr)
      return blaming(*only, [&] { read_mapping(evaluator, *only, out); });
    const auto has_all = [&](std::size_t n) {
      const Hyperslabs& target = mappings_[n].target;
      return target.pieces() == 1 && target.bounds().contains(out.box);
    };
    if (!is_tiled_ && !std::ranges::any_of(met, has_all)) detail::fill(out, fill_value_);
    const Mapping* first = is_tiled_ && met.size() > 1 ? backdrop(out.box, met) : nullptr;
    if (first != nullptr) blaming(*first, [&] { first->source->fill(evaluator, out); });
    for (const std::size_t n : met)
      if (&mappings_[n] != first) blaming(mappings_[n], [&] { read_mapping(evaluator, mappings_[n], out); });
  }

  template <class Body>
  static void blaming(const Mapping& mapping, const Body& body) {
    try {
      body();
    } catch (const SourceError&) {
      throw;
    } catch (const Error& error) {
      if (mapping.source_name.empty()) throw;
      throw SourceError(text("in its source ", mapping.source_name, ", ", error.what()));
    }
  }

  Scalar fill_value_;
  std::vector<Mapping> mappings_;
  std::vector<bool> keeps_places_;
  /// Whether each cell is mapped exactly once.
  bool is_tiled_ = false;
  int depth_ = 1, axis_ = 0;
  /// The mappings by their start along `axis_`, and how far those up to each reach.
  std::vector<std::size_t> order_;
  std::vector<Index> reach_;
};

}  // namespace

NodePtr mapped_cells(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings) {
  return std::make_shared<Mapped>(shape, fill_value, std::move(mappings));
}

}  // namespace slope::detail

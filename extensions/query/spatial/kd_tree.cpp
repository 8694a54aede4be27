// A k-d tree in the narrowest floating type that holds all of its arrays exactly.
#include <cmath>

#include "core/text.hpp"
#include "query/spatial/box_search.hpp"
#include "query/spatial/build.hpp"
#include "query/spatial/neighbour_search.hpp"

namespace slope::detail::query {
namespace {

template <class F>
class KdTree final : public Tree {
 public:
  KdTree(const std::vector<Handle>& arrays, int axes)
      : Tree(arrays, axes), data_(build_tree_data<F>(arrays, axes)) {}

  void nearest(const double* point, const NeighbourRequest& request,
               std::vector<Neighbour>& found) const override {
    const Type type = arrays().back()->node->type();
    if (axes() == 2) return NeighbourSearch<F, 2>(data_, type, point, request, found).run();
    if (axes() == 3) return NeighbourSearch<F, 3>(data_, type, point, request, found).run();
    NeighbourSearch<F, 0>(data_, type, point, request, found).run();
  }

 private:
  using Overlap = typename BoxSearch<F>::Overlap;

  Overview overview(const Region& region) const override {
    Overview result;
    add_to_overview(BoxSearch<F>(data_, region), 1, 0, data_.buckets, result);
    return result;
  }

  void add_to_overview(const BoxSearch<F>& box, Index node, Index first, Index buckets,
                       Overview& result) const {
    const std::byte* record = &data_.top[node * data_.records.node_bytes()];
    const Overlap overlap = box.overlap(record);
    if (overlap == Overlap::none) return;
    if (overlap == Overlap::partial && buckets > 1) {
      add_to_overview(box, 2 * node, first, buckets / 2, result);
      return add_to_overview(box, 2 * node + 1, first + buckets / 2, buckets / 2, result);
    }
    if (overlap == Overlap::whole) result.inside += data_.records.head(record).count;
    const Index stop = std::min(first + buckets, data_.first + std::ssize(data_.own));
    for (Index bucket = std::max(first, data_.first); bucket < stop; ++bucket) {
      (overlap == Overlap::whole ? result.whole : result.partial).push_back(bucket);
      if (overlap == Overlap::partial)
        result.cost += 2 * box.point_cost * static_cast<double>(data_.own[bucket - data_.first].count);
    }
  }

  Tally search(const Region& region, Index bucket, std::vector<Index>* positions, Index most) const override {
    BoxSearch<F> box(data_, region);
    box.run(data_.own[bucket - data_.first], positions, most);
    return {box.found, box.cost};
  }

  TreeData<F> data_;
};

}  // namespace

TreePtr build_tree(const std::vector<Column>& coordinates, const Handle& values) {
  const int axes = static_cast<int>(coordinates.size());
  if (axes < 1 || axes > max_axes)
    fail("SpatialIndex: there are ", axes, " coordinate arrays, but there must be 1 to ", max_axes);
  std::vector<Handle> arrays;
  for (const Column& column : coordinates) arrays.push_back(column.array);
  if (values) arrays.push_back(values);
  int digits = 0;
  for (const Handle& array : arrays) {
    check_same_shape(arrays.front()->node->shape(), array, "SpatialIndex");
    digits = std::max(digits,
                      visit(array->node->type(), []<class T>(T) { return std::numeric_limits<T>::digits; }));
  }
  if (digits <= std::numeric_limits<float>::digits) return std::make_shared<KdTree<float>>(arrays, axes);
  if (digits <= std::numeric_limits<double>::digits) return std::make_shared<KdTree<double>>(arrays, axes);
  return std::make_shared<KdTree<long double>>(arrays, axes);
}

}  // namespace slope::detail::query

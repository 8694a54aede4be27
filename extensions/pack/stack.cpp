// The leaf of the graph behind `Collection::stack`.
#include "core/settings.hpp"
#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "pack/collection_data.hpp"

namespace slope::detail {
namespace {

class Stack final : public Node {
 public:
  Stack(std::shared_ptr<CollectionData> collection, Type type, const Coords& shape, std::vector<Index> arrays)
      : Node(type, shape),
        collection_(std::move(collection)),
        arrays_(std::move(arrays)),
        partly_read_(
            std::min(allowance(Use::decoded), (2 * settings().threads + 1) * (array_bytes() + 1024))) {
    if (!partly_read_.has_room_for(array_bytes()))
      refuse(Use::decoded, array_bytes() + 1024, "each array of " + name());
    profile_.from_file = true;
  }

  std::string name() const override { return text("a stack from '", collection_->path(), "'"); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Stopwatch stopwatch(evaluator.counters.read_ns);
    const auto copy_from = [&](Index n, const void* cells) {
      copy(View::dense(cells, type(), Box::whole(shape()).with_range(0, n, n + 1)),
           out.crop(out.box.with_range(0, n, n + 1)));
    };
    const auto read = [&](Index first, Index count, const auto& use) {
      const std::span<const Index> arrays = std::span(arrays_).subspan(first, count);
      for (const Index array : arrays)
        evaluator.counters.bytes_read += collection_->table().kind(array).bytes;
      collection_->read(type(), arrays,
                        [&](std::size_t position, std::span<const Index>, const void* cells, Index) {
                          use(first + static_cast<Index>(position), cells);
                        });
    };
    if (out.box.shape.without(0) == shape().without(0))
      return read(out.box.start[0], out.box.shape[0], copy_from);

    for (Index n = out.box.start[0]; n < out.box.stop(0); ++n) {
      pack::Cache::Bytes held = partly_read_.find(n);
      if (!held) {
        std::string whole;
        read(n, 1,
             [&](Index, const void* cells) { whole.assign(static_cast<const char*>(cells), array_bytes()); });
        held = partly_read_.insert(n, std::move(whole));
      }
      copy_from(n, held->data());
    }
  }

 private:
  Index array_bytes() const { return shape().without(0).product() * size_of(type()); }

  std::shared_ptr<CollectionData> collection_;
  std::vector<Index> arrays_;
  /// An array can only be checked whole, so one that takes several tiles is kept for the next.
  mutable pack::Cache partly_read_;
};

}  // namespace

NodePtr stack_node(std::shared_ptr<CollectionData> collection, Type type, std::vector<Index> arrays) {
  const pack::ArrayTable& table = collection->table();
  if (arrays.empty()) fail("a stack from '", collection->path(), "' needs at least one name");
  const auto shape_of = [&](Index array) {
    const std::span<const Index> extents = table.shape(array);
    if (extents.size() >= max_axes)
      fail("cannot stack '", table.name(array), "' in '", collection->path(), "': it has ", extents.size(),
           " axes, and a stack can add one to at most ", max_axes - 1);
    return Coords(Shape(extents.begin(), extents.end()));
  };
  const Coords each = shape_of(arrays.front());
  for (const Index array : arrays) {
    if (shape_of(array) != each)
      fail("cannot stack '", table.name(array), "' of shape ", shape_of(array), " on '",
           table.name(arrays.front()), "' of shape ", each, " in '", collection->path(),
           "'; stack each shape by itself");
    collection->decoder(array, type);
  }
  const Coords shape = each.with_inserted(0, std::ssize(arrays));
  check_shape(shape, "stack");
  return std::make_shared<Stack>(std::move(collection), type, shape, std::move(arrays));
}

}  // namespace slope::detail

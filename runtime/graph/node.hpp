/// A node of the lazy graph. Each answers one question: give me this box.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/view.hpp"
#include "plan/distribution.hpp"
#include "plan/line_order.hpp"

namespace slope::detail {

struct Batch;
class Evaluator;
class Node;
using NodePtr = std::shared_ptr<const Node>;

/// What it takes to get a node's cells.
enum class Flow {
  in_place,  ///< nothing, since they lie in memory
  streamed,  ///< one kernel over such cells, with no buffer before or after it
  buffered,
  cascaded,  ///< many steps, which cut a box up by themselves, and do best on large ones
};

/// What a node and those behind it cost to read, along the node's own axes. The planner works from this.
struct Profile {
  /// The halo, both sides together, that has added up since the leaves.
  Coords reach;
  /// Nodes on the longest way to a leaf; 0 for a leaf.
  int depth = 0;
  Flow flow = Flow::buffered;
  /// Whether some leaf is a file, where long contiguous runs are cheaper than short ones.
  bool from_file = false;
  /// The chunks of that file, or no axes when it has none.
  Coords file_chunk;
  /// Whether any part of such a chunk costs as much as all of it, as when it is compressed.
  bool whole_chunks = false;
  /// Whether `file_chunk` is instead a band of the array, of which only a few can be kept in memory, so that
  /// a pass had better finish each before it starts the next.
  bool in_bands = false;
  /// The axes from the slowest in that file to the fastest, or none when that is their own order.
  Coords file_order;
  /// The value of the parts that a sparse file never allocated, as they arrive at this node.
  std::optional<Scalar> background;
  /// Where the cells of an array in memory lie, when they line up with this node's.
  DistributionPtr distribution;
  /// The tiles, and their order, in which no line is computed twice.
  LineOrder lines;
  /// How many cells one of its own stands for, as that of a reduction does for a line.
  Index weight = 1;
};

/// Tells the leaves of a pass what is coming.
struct PassOutline {
  int threads = 1;
  /// This rank's part of the result, and the chunks in which it is asked for, in row-major order.
  Box share;
  Coords chunk;
  /// The halo, both sides together, around each request.
  Coords reach;
};

/// How a node reads one of its inputs, which decides whether that input is better computed beforehand.
enum class Reading {
  once,       ///< each cell for one cell of the result
  sampled,    ///< the same, of only some cells that lie whole steps apart
  with_halo,  ///< also around each tile, so that neighbouring tiles compute some cells twice
  repeated,   ///< again for each index of the result's leading axes
  whole,      ///< anywhere, so that it must lie in memory
  in_part,    ///< one of the several results that it makes together, so that nothing can stand in for it
};

/// Immutable, and read by many threads at once. Any rank may ask for any box.
class Node : public std::enable_shared_from_this<Node> {
 public:
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  virtual ~Node();

  Type type() const { return type_; }
  const Coords& shape() const { return shape_; }
  int axes() const { return shape_.axes(); }
  const std::vector<NodePtr>& inputs() const { return inputs_; }
  const Profile& profile() const { return profile_; }
  /// A few words for errors and reports: `'sst' in 'ocean.nc'`, or a UDF's name.
  virtual std::string name() const = 0;
  /// Whatever else decides its cells, beyond its name, type, shape and inputs: one line, which the ranks
  /// compare before a pass. It holds no address.
  virtual std::string parameters() const { return {}; }

  /// Writes the cells of `out.box`, which is inside the array and not empty. `out` may have gaps between
  /// its rows. Inputs are read through `evaluator`, never directly.
  virtual void fill(Evaluator& evaluator, const View& out) const = 0;

  /// Like `fill`, for cells `out.box.start + n * step`. By default it fills whole rows and picks from them.
  virtual void sample(Evaluator& evaluator, const Coords& step, const View& out) const;

  /// The cells of `box` where they already lie in memory, valid for as long as the node is.
  virtual std::optional<View> peek(const Box& /*box*/) const { return std::nullopt; }

  /// The value of every cell of `box`, when that is known without reading or computing any.
  virtual std::optional<Scalar> constant_over(const Box& /*box*/) const { return std::nullopt; }

  using Need = std::function<void(const Node& input, const Box& box)>;
  /// Says which boxes of its inputs `box` takes. Only prefetching rests on it, so it may leave some out.
  virtual void needs(const Box& /*box*/, const Need& /*need*/) const {}

  /// This node over other inputs with the same cells, ready to be read. All ranks call it together, before
  /// a pass, so it may run passes of its own. Every node that has inputs overrides it.
  virtual NodePtr lowered(std::vector<NodePtr> inputs) const;

  virtual Reading reading(std::size_t /*input*/) const { return Reading::once; }

  /// For a node that asks its inputs for the boxes that it is asked for, and in the same order: what it wants
  /// of those boxes itself, along the axes of its first input. Any other gets work along lines computed
  /// beforehand.
  virtual std::optional<LineOrder> line_order() const { return std::nullopt; }

  /// Which of the results of its input it is, if that makes several together; or else -1.
  virtual int part() const { return -1; }
  /// Of a node that makes several results: writes those of `parts` that are there, or returns false.
  virtual bool fill_parts(Evaluator& /*evaluator*/, const Box& /*box*/,
                          std::span<const std::optional<View>> /*parts*/) const {
    return false;
  }

  /// Whether its cells are those of its one input, as another type.
  virtual bool converts() const { return false; }

  /// The generated loop that runs a pass whose result is this node, or null.
  virtual ChunkLoop chunk_loop() const { return nullptr; }
  /// Does all of `fill` but the tiles that it leaves in `batch`, for `chunk_loop` to compute.
  virtual void stage(Evaluator& evaluator, const View& out, Batch& /*batch*/) const { fill(evaluator, out); }

  /// A node with the same cells that does the work of several, or null.
  virtual NodePtr fused() const { return nullptr; }

  /// Called on each rank before and after a pass that reads this node. Neither may be collective.
  virtual void begin_pass(const PassOutline& /*outline*/) const {}
  virtual void end_pass() const noexcept {}

 protected:
  /// The profile starts as that of the inputs, lined up on their trailing axes, with no background.
  Node(Type type, const Coords& shape, std::vector<NodePtr> inputs = {});

  Profile profile_;

 private:
  Type type_;
  Coords shape_;
  std::vector<NodePtr> inputs_;
};

}  // namespace slope::detail

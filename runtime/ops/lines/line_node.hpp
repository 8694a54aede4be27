/// What the reductions along an axis share.
#pragma once

#include <algorithm>

#include "exec/store.hpp"

namespace slope::detail {

/// A node whose cells each stand for one line of its first input.
class LineNode : public Node {
 public:
  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], lines_of(box)); }

 protected:
  LineNode(Type type, const std::vector<NodePtr>& inputs, int axis)
      : Node(type, inputs[0]->shape().without(axis), inputs), axis_(axis) {
    const Profile& theirs = inputs[0]->profile();
    profile_.reach = theirs.reach.without(axis);
    profile_.file_chunk = theirs.file_chunk.empty() ? Coords{} : theirs.file_chunk.without(axis);
    profile_.whole_chunks = theirs.whole_chunks && axes() > 0;
  }

  Index length() const { return inputs()[0]->shape()[axis_]; }
  Box lines_of(const Box& box) const {
    return {box.start.with_inserted(axis_, 0), box.shape.with_inserted(axis_, length())};
  }

  /// Lines cross a file's chunks, and when the reader cannot keep all that one line crosses, every tile
  /// would decode them again. One copy of the input costs less.
  NodePtr decoded_once(const NodePtr& input) const {
    const Profile& theirs = input->profile();
    if (!theirs.whole_chunks) return input;
    const Index crossed = theirs.file_chunk.without(axis_).product() * length() * size_of(input->type());
    return crossed > std::min<Index>(allowance(Use::decoded) / 4, 16 << 20) ? materialise(make_array(input))
                                                                            : input;
  }

  /// Calls `body` for pieces of `box` of at most `cells` cells.
  template <class Body>
  static void in_pieces(const Box& box, Index cells, Body&& body) {
    const Grid pieces(box, contiguous_piece(box.shape, cells), box.start);
    for (Index n = 0; n < pieces.size(); ++n) body(pieces[n]);
  }

  int axis_;
};

}  // namespace slope::detail

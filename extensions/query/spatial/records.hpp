/// How a tree's points and nodes lie in its bytes. `F` is a floating type that holds all its arrays exactly.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/box.hpp"
#include "query/held_bytes.hpp"
#include "query/unaligned.hpp"

namespace slope::detail::query {

/// What a node knows of the points below it, besides their range in each field.
struct NodeHead {
  Index count : 63;
  /// The range of the values leaves NaN out.
  bool has_nan : 1;
  /// The least position, which ends a search among duplicates.
  Index first;
};

/// A point is its position and its fields: the coordinates, then perhaps a value. A node is a head, then
/// the least and the greatest of each field.
template <class F>
struct Records {
  int axes, fields;

  Index point_bytes() const { return Index{sizeof(Index)} + fields * Index{sizeof(F)}; }
  Index node_bytes() const { return Index{sizeof(NodeHead)} + fields * Index{2 * sizeof(F)}; }

  static Index position(const std::byte* point) { return load<Index>(point); }
  static F field(const std::byte* point, int n) { return load<F>(point + sizeof(Index) + n * sizeof(F)); }
  static void set_field(std::byte* point, int n, F value) {
    store(point + sizeof(Index) + n * sizeof(F), value);
  }

  static NodeHead head(const std::byte* node) { return load<NodeHead>(node); }
  static F low(const std::byte* node, int n) { return load<F>(node + range_offset(n)); }
  static F high(const std::byte* node, int n) { return load<F>(node + range_offset(n) + sizeof(F)); }

  /// For a point with no more bytes than a few moves take, this beats a call of memcpy.
  void copy_point(const std::byte* from, std::byte* to) const {
    const Index bytes = point_bytes();
    for (Index at = 0; at < bytes - 8; at += 8) store(to + at, load<std::uint64_t>(from + at));
    store(to + bytes - 8, load<std::uint64_t>(from + bytes - 8));
  }

  void summarise(const std::byte* points, Index count, std::byte* node) const {
    const Index step = point_bytes();
    NodeHead head{count, false, std::numeric_limits<Index>::max()};
    for (Index n = 0; n < count; ++n) head.first = std::min(head.first, position(points + n * step));
    for (int f = 0; f < fields; ++f) {
      F least = std::numeric_limits<F>::infinity(), greatest = -least;
      bool has_nan = false;
      for (Index n = 0; n < count; ++n) {
        const F value = field(points + n * step, f);
        least = value < least ? value : least;
        greatest = value > greatest ? value : greatest;
        has_nan |= std::isnan(value);
      }
      head.has_nan |= has_nan;
      set_range(node, f, least, greatest);
    }
    store(node, head);
  }

  /// Fills nodes 1 up to `leaves` from the leaves that follow them. Node n has the children 2n and 2n + 1.
  void summarise_upwards(std::byte* nodes, Index leaves) const {
    for (Index n = leaves - 1; n >= 1; --n) {
      const std::byte *left = nodes + 2 * n * node_bytes(), *right = left + node_bytes();
      std::byte* node = nodes + n * node_bytes();
      const NodeHead a = head(left), b = head(right);
      store(node, NodeHead{a.count + b.count, a.has_nan || b.has_nan, std::min(a.first, b.first)});
      for (int f = 0; f < fields; ++f)
        set_range(node, f, std::min(low(left, f), low(right, f)), std::max(high(left, f), high(right, f)));
    }
  }

 private:
  static std::size_t range_offset(int n) { return sizeof(NodeHead) + n * (2 * sizeof(F)); }
  static void set_range(std::byte* node, int n, F least, F greatest) {
    store(node + range_offset(n), least);
    store(node + range_offset(n) + sizeof(F), greatest);
  }
};

/// The most in a leaf of a bucket.
inline constexpr Index leaf_points = 24;

/// A leaf of the top, which is a balanced tree of its own: each node gives its left child half of its
/// points, rounded down.
struct Bucket {
  Index count = 0, leaves = 1;
  /// Where node 0, which is not used, and the first point lie.
  Index nodes = 0, points = 0;
};

template <class F>
struct TreeData {
  Records<F> records;
  /// A power of two.
  Index buckets = 1;
  /// On every rank. Node `buckets + b` is the root of bucket b.
  std::vector<std::byte> top;
  /// This rank has the buckets from `first` on.
  Index first = 0;
  std::vector<Bucket> own;
  HeldBytes bytes;
};

}  // namespace slope::detail::query

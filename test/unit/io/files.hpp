/// What the tests of reading share: a scratch folder, random choices, and the library as the judge.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <random>
#include <slope/detail/files.hpp>

#include "core/text.hpp"
#include "formats/hdf5/library/calls.hpp"
#include "graph/array_data.hpp"
#include "graph/evaluator.hpp"
#include "storage/cells/chunk_cache.hpp"

namespace slope::detail {

using Extents = std::vector<hsize_t>;

inline h5::Id own(hid_t id) { return {id, "the test cannot make its file"}; }
inline void ok(herr_t status) { h5::check(status, "the test cannot make its file"); }
inline Extents extents_of(const Coords& coords) { return {coords.begin(), coords.end()}; }

inline h5::Id space_of(const Coords& shape, const hsize_t* most = nullptr) {
  return own(H5Screate_simple(shape.axes(), extents_of(shape).data(), most));
}

inline void select(hid_t space, const Box& box, H5S_seloper_t how = H5S_SELECT_SET) {
  ok(H5Sselect_hyperslab(space, how, extents_of(box.start).data(), nullptr, extents_of(box.shape).data(),
                         nullptr));
}

class FileTest : public testing::Test {
 protected:
  FileTest() { std::filesystem::create_directories(folder_); }
  ~FileTest() override { std::filesystem::remove_all(folder_); }

  std::string path(const std::string& name = "in.h5") const { return folder_ / name; }

  Index between(Index low, Index high) { return low + static_cast<Index>(random_() % (high - low + 1)); }
  bool one_in(Index n) { return between(1, n) == 1; }

  Coords random_shape(int axes, Index longest) {
    Coords shape = Coords::all(axes, 0);
    for (Index& extent : shape) extent = between(1, longest);
    return shape;
  }

  Box random_box(const Coords& shape) {
    Box box = Box::whole(shape);
    for (int axis = 0; axis < shape.axes(); ++axis) {
      if (one_in(3)) continue;
      const Index first = between(0, shape[axis] - 1);
      box = box.with_range(axis, first, between(first + 1, shape[axis]));
    }
    return box;
  }

  /// Slope gives the doubles that H5Dread does: for all cells, and for random samples into views with gaps.
  void expect_library_agrees(const std::string& name) {
    const NodePtr node = open(Type::f64, path(), name, {})->node;
    const Box whole = Box::whole(node->shape());
    std::vector<double> want(whole.cells()), got(whole.cells());
    const h5::Id file = own(H5Fopen(path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
    ok(H5Dread(own(H5Dopen2(file, name.c_str(), H5P_DEFAULT)), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL,
               H5P_DEFAULT, want.data()));
    const View all = View::dense(want.data(), Type::f64, whole);

    const ReadScope reading;
    Evaluator evaluator;
    node->fill(evaluator, View::dense(got.data(), Type::f64, whole));
    ASSERT_EQ(got, want);
    for (int trial = 0; trial < 6; ++trial) {
      const Box span = random_box(whole.shape);
      const Coords step = random_shape(whole.axes(), trial % 2 == 0 ? 1 : 4);
      Box sample = span;
      for (int axis = 0; axis < whole.axes(); ++axis)
        sample.shape[axis] = ceil_div(span.shape[axis], step[axis]);
      std::vector<double> ours(whole.cells(), -7), theirs = ours;
      node->sample(evaluator, step, View::dense(ours.data(), Type::f64, whole).crop(sample));
      copy_strided(all.crop(span), step, View::dense(theirs.data(), Type::f64, whole).crop(sample));
      ASSERT_EQ(ours, theirs) << text("from ", span.start, " by ", step);
      const std::optional<Scalar> constant = node->constant_over(span);
      for_each_run(span, 0, [&](const Coords& position, Index) {
        ASSERT_TRUE(!constant || constant->as<double>() == want[flatten(position, whole.shape)]);
      });
    }
  }

  std::mt19937_64 random_{5};

 private:
  std::filesystem::path folder_ = std::filesystem::temp_directory_path() / text("slope-io-", getpid());
};

}  // namespace slope::detail

// Random types, layouts, filters and virtual mappings read as plain H5Dread reads them.
#include <algorithm>
#include <array>
#include <span>

#include "encoders.hpp"
#include "files.hpp"

namespace slope::detail {
namespace {

class RandomFiles : public FileTest {
 protected:
  h5::Id random_type() {
    const std::array types{H5T_STD_I8LE,   H5T_STD_U8LE,   H5T_STD_I16LE,      H5T_STD_U16LE,
                           H5T_STD_I32LE,  H5T_STD_U32LE,  H5T_STD_I64LE,      H5T_STD_U64LE,
                           H5T_IEEE_F32LE, H5T_IEEE_F64LE, H5T_NATIVE_LDOUBLE, H5T_IEEE_F32LE};
    h5::Id type = own(H5Tcopy(types[between(0, std::ssize(types) - 1)]));
    const auto bits = static_cast<Index>(8 * H5Tget_size(type));
    if (H5Tget_class(type) == H5T_INTEGER && one_in(4)) {
      const Index precision = between(5, bits);
      ok(H5Tset_precision(type, precision));
      ok(H5Tset_offset(type, between(0, bits - precision)));
    } else if (H5Tget_class(type) == H5T_FLOAT && bits == 32 && one_in(2)) {
      const Index exponent = one_in(2) ? 5 : 8;  // float16 or bfloat16
      ok(H5Tset_fields(type, 15, 15 - exponent, exponent, 0, 15 - exponent));
      ok(H5Tset_size(type, 2));
      ok(H5Tset_ebias(type, (1 << (exponent - 1)) - 1));
    }
    if (one_in(2)) ok(H5Tset_order(type, H5T_ORDER_BE));
    return type;
  }

  void add_random_filters(hid_t properties, hid_t type) {
    const auto size = static_cast<unsigned>(H5Tget_size(type));
    if (H5Tget_precision(type) < 8 * size && size <= 8 && one_in(2)) ok(H5Pset_nbit(properties));
    std::array<int, 9> ids{H5Z_FILTER_DEFLATE,
                           H5Z_FILTER_SHUFFLE,
                           H5Z_FILTER_FLETCHER32,
                           lzf_id,
                           blosc_id,
                           lz4_id,
                           bitshuffle_id,
                           zstd_id,
                           0};
    std::shuffle(ids.begin(), ids.end(), random_);
    if (one_in(3)) std::iter_swap(ids.begin(), std::ranges::find(ids, H5Z_FILTER_SHUFFLE));
    for (const int id : std::span(ids).first(between(0, 4))) {
      const std::array<unsigned, 5> parameters{0, 0, size, 8 * static_cast<unsigned>(between(1, 40)),
                                               std::array{0U, 2U, 3U}[between(0, 2)]};
      if (id == H5Z_FILTER_DEFLATE) ok(H5Pset_deflate(properties, 1));
      if (id == H5Z_FILTER_SHUFFLE) ok(H5Pset_shuffle(properties));
      if (id == H5Z_FILTER_FLETCHER32) ok(H5Pset_fletcher32(properties));
      if (id >= lzf_id)
        ok(H5Pset_filter(properties, id, H5Z_FLAG_OPTIONAL, parameters.size(), parameters.data()));
    }
  }

  /// Some of it may stay unwritten.
  void add_dataset(hid_t file, const std::string& name, const Coords& shape, hid_t type, bool is_new_format) {
    const h5::Id properties = own(H5Pcreate(H5P_DATASET_CREATE));
    Extents most = extents_of(shape);
    if (one_in(8) && shape.product() < 2000) {
      ok(H5Pset_layout(properties, H5D_COMPACT));
    } else if (!one_in(5)) {
      // These choices decide among all five kinds of index.
      Coords chunk = shape;
      for (int axis = 0; axis < shape.axes(); ++axis) {
        if (!one_in(3)) chunk[axis] = between(ceil_div(shape[axis], 6), shape[axis]);
        if (one_in(4)) most[axis] = H5S_UNLIMITED;
      }
      ok(H5Pset_chunk(properties, chunk.axes(), extents_of(chunk).data()));
      if (one_in(5)) ok(H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY));
      if (is_new_format && one_in(4)) ok(H5Pset_chunk_opts(properties, H5D_CHUNK_DONT_FILTER_PARTIAL_CHUNKS));
      add_random_filters(properties, type);
    }
    const double fill_value = one_in(2) ? 0 : 3;
    ok(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, &fill_value));
    const h5::Id space = space_of(shape, most.data());
    const h5::Id dataset =
        own(H5Dcreate2(file, name.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
    if (one_in(20)) return;
    const Box box = one_in(3) ? random_box(shape) : Box::whole(shape);
    std::vector<double> values(box.cells());
    const Index range = Index{1} << between(0, H5Tget_class(type) == H5T_FLOAT ? 14 : 50);
    for (double& value : values) value = static_cast<double>(between(-range, range)) / 4;
    select(space, box);
    ok(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, space_of(box.shape), space, H5P_DEFAULT, values.data()));
  }

  h5::Id create_file(bool is_new_format) {
    const h5::Id creation = own(H5Pcreate(H5P_FILE_CREATE)), access = own(H5Pcreate(H5P_FILE_ACCESS));
    if (one_in(4)) ok(H5Pset_userblock(creation, 1024));
    if (is_new_format) ok(H5Pset_libver_bounds(access, H5F_LIBVER_LATEST, H5F_LIBVER_LATEST));
    return own(H5Fcreate(path().c_str(), H5F_ACC_TRUNC, creation, access));
  }

  /// A box, a union of boxes, or a pattern with strides.
  h5::Id random_selection(const Coords& shape) {
    h5::Id space = space_of(shape);
    const Box box = random_box(shape);
    select(space, box);
    if (one_in(2)) {
      for (Index more = between(1, 4); more > 0; --more) select(space, random_box(shape), H5S_SELECT_OR);
    } else if (one_in(2)) {
      Extents stride, count, block;
      for (const Index extent : box.shape) {
        block.push_back(between(1, ceil_div(extent, 3)));
        stride.push_back(block.back() + between(0, 2));
        count.push_back((extent - block.back()) / stride.back() + 1);
      }
      ok(H5Sselect_hyperslab(space, H5S_SELECT_SET, extents_of(box.start).data(), stride.data(), count.data(),
                             block.data()));
    }
    return space;
  }

  /// A source with the same selection as `target`, or one that holds its cells packed into rows.
  void add_mapping(hid_t file, hid_t properties, const std::string& name, const Coords& shape) {
    const h5::Id target = random_selection(shape);
    const Index cells = H5Sget_select_npoints(target);
    Index width = between(1, 40);
    while (cells % width != 0) --width;
    const Box packed = one_in(2) ? Box{{3}, {cells}} : Box{{1, 2}, {cells / width, width}};
    Coords extents = packed.shape;
    for (Index& extent : extents) extent += 3;
    const bool is_alike = one_in(2);
    const h5::Id source = is_alike ? own(H5Scopy(target)) : space_of(extents);
    if (!is_alike) select(source, packed);
    add_dataset(file, name, is_alike ? shape : extents, one_in(2) ? H5T_IEEE_F64LE : H5T_STD_I16BE, false);
    ok(H5Pset_virtual(properties, target, ".", name.c_str(), source));
  }
};

TEST_F(RandomFiles, TypesLayoutsAndFilters) {
  register_encoders();
  for (int trial = 0; trial < 600 && !HasFailure(); ++trial) {
    SCOPED_TRACE(text("trial ", trial));
    const auto axes = static_cast<int>(between(1, 4));
    const bool is_new_format = one_in(2);
    add_dataset(create_file(is_new_format), "a", random_shape(axes, std::array{3000, 70, 14, 7}[axes - 1]),
                random_type(), is_new_format);
    expect_library_agrees("a");
  }
}

TEST_F(RandomFiles, LongRows) {
  register_encoders();
  for (int trial = 0; trial < 12 && !HasFailure(); ++trial) {
    SCOPED_TRACE(text("trial ", trial));
    add_dataset(create_file(false), "a", {between(10, 30), between(2000, 5000)},
                trial % 2 == 0 ? H5T_IEEE_F64LE : H5T_IEEE_F64BE, false);
    expect_library_agrees("a");
  }
}

TEST_F(RandomFiles, VirtualDatasets) {
  register_encoders();
  for (int trial = 0; trial < 150 && !HasFailure(); ++trial) {
    SCOPED_TRACE(text("trial ", trial));
    const auto axes = static_cast<int>(between(1, 3));
    const Coords shape = random_shape(axes, std::array{2000, 70, 16}[axes - 1]);
    {
      const h5::Id file = create_file(false), properties = own(H5Pcreate(H5P_DATASET_CREATE));
      const double fill_value = 3;
      ok(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, &fill_value));
      add_mapping(file, properties, "source", shape);
      own(H5Dcreate2(file, "v", H5T_IEEE_F64LE, space_of(shape), H5P_DEFAULT, properties, H5P_DEFAULT));
      // On top of it, one that takes some of its cells and all the others from elsewhere.
      const h5::Id above = own(H5Pcreate(H5P_DATASET_CREATE)), some = random_selection(shape),
                   rest = space_of(shape);
      select(rest, Box::whole(shape));
      ok(H5Smodify_select(rest, H5S_SELECT_NOTB, some));
      add_dataset(file, "other", shape, one_in(2) ? H5T_IEEE_F32LE : H5T_IEEE_F64BE, false);
      ok(H5Pset_virtual(above, some, ".", "v", some));
      if (H5Sget_select_npoints(rest) > 0) ok(H5Pset_virtual(above, rest, ".", "other", rest));
      own(H5Dcreate2(file, "w", H5T_IEEE_F64LE, space_of(shape), H5P_DEFAULT, above, H5P_DEFAULT));
    }
    expect_library_agrees("v");
    expect_library_agrees("w");
  }
}

}  // namespace
}  // namespace slope::detail

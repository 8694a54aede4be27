#include "formats/hdf5/write/draft.hpp"

#include "coordinates/decoding.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/object_tree.hpp"
#include "formats/hdf5/write/coordinate_upkeep.hpp"
#include "formats/hdf5/write/coordinate_writer.hpp"
#include "formats/hdf5/write/copy_file.hpp"
#include "formats/hdf5/write/creation.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

using saving::DatasetPtr;
using saving::OpenDataset;

struct Dataset final : OpenDataset {
  explicit Dataset(Id opened) : id(std::move(opened)) {}

  Index stored_bytes() const override { return static_cast<Index>(H5Dget_storage_size(id)); }
  void close(const std::string& doing) override { id.close(doing); }

  Id id;
};

class VirtualDataset final : public saving::Mappings {
 public:
  VirtualDataset(hid_t file, const Coords& shape) : file_(file), shape_(shape) {}

  void add_boxes(std::span<const Box> boxes, const saving::Source& source,
                 std::span<const Box> from) override {
    check(H5Pset_virtual(properties_, selection(shape_, boxes), escaped(source.file).c_str(),
                         escaped("/" + source.dataset).c_str(), selection(source.shape, from)),
          doing);
  }

  DatasetPtr create(Type type) const override {
    return std::make_unique<Dataset>(
        Id(H5Dcreate_anon(file_, stored_type(file_, type), make_space(shape_), properties_, H5P_DEFAULT),
           doing));
  }

 private:
  static constexpr const char* doing = "cannot create a virtual dataset";

  static Id selection(const Coords& shape, std::span<const Box> boxes) {
    Id space = make_space(shape);
    for (const Box& box : boxes) select(space, box, &box == boxes.data() ? H5S_SELECT_SET : H5S_SELECT_OR);
    return space;
  }

  /// HDF5 reads the names of sources as formats.
  static std::string escaped(const std::string& name) {
    std::string format;
    for (const char letter : name) format.append(letter == '%' ? 2 : 1, letter);
    return format;
  }

  hid_t file_;
  Coords shape_;
  Id properties_ = creation_properties(H5P_DATASET_CREATE);
};

/// netCDF's default fill marks missing cells only in a netCDF variable, which an old version is not.
void state_default_fill(hid_t dataset) {
  const std::optional<Type> type = exact_type(dataset);
  if (!type || hard_links_to(dataset) > 1 || !has_attribute(dataset, "DIMENSION_LIST") ||
      has_attribute(dataset, "_FillValue") || has_attribute(dataset, saved::save_attribute) ||
      !has_own_fill(dataset))
    return;
  const std::string doing = "cannot read a fill value";
  const Id properties(H5Dget_create_plist(dataset), doing);
  Scalar fill{*type};
  check(H5Pget_fill_value(properties, native_type(*type), &fill.bits), doing);
  const auto decoded = [&](bool by_default) {
    return Decoding(*type, read_attributes(dataset), by_default).apply(fill, Type::f64);
  };
  if (decoded(true) != decoded(false)) write_attribute(dataset, number_attribute("_FillValue", {fill}));
}

class FileDraft final : public saving::Draft, ObjectTree {
 public:
  FileDraft(hid_t file, std::vector<Id>& removed) : ObjectTree(file), removed_(removed) {}

  void add_group(const std::string& name) override { require_group(file_, name); }

  void set_attributes(const std::string& name, const Attributes& attributes) override {
    Id owner = object(name);
    for (const Attribute& attribute : attributes) write_attribute(owner, attribute);
    owner.close("cannot label '" + name + "'");
  }

  void remove_attribute(const std::string& name, const std::string& key) override {
    h5::remove_attribute(object(name), key);
  }
  void copy_attributes(const std::string& from, const OpenDataset& to) override {
    h5::copy_attributes(object(from), handle_of(&to));
  }
  void write_table(const std::string& name, const View& cells, bool packed) override {
    h5::write_table(file_, name, cells, packed);
  }

  DatasetPtr create(const Storage& storage) override {
    return std::make_unique<Dataset>(create_dataset(file_, storage));
  }
  std::unique_ptr<saving::Mappings> start_view(const Coords& shape) override {
    return std::make_unique<VirtualDataset>(file_, shape);
  }
  DatasetPtr open(const std::string& name) override { return std::make_unique<Dataset>(object(name)); }
  void link(const std::string& name, const OpenDataset& dataset) override {
    link_object(file_, name, handle_of(&dataset));
  }
  void unlink(const std::string& name) override { unlink_object(file_, name); }

  void make_plain(const std::string& name) override {
    state_default_fill(object(name));
    forget_coordinates(file_, name);
    detach_labels(file_, name);
  }

  void remove(const std::string& name) override {
    if (!read_link(file_, name)) removed_.push_back(object(name));
    detach_labels(file_, name);
    unlink(name);
  }

  void reuse(const std::string& name, const Coords& shape) override {
    const Id dataset = object(name);
    for (const std::string& key : attribute_names(dataset)) h5::remove_attribute(dataset, key);
    if (dataset_shape(dataset) == shape.to_shape()) return;
    const std::string doing = text("cannot give a dataset the shape ", shape);
    check(H5Dset_extent(dataset, extents_of(shape).data()), doing);
    check(H5Dflush(dataset), doing);
  }

  std::string succeed_coordinate(const std::string& name) override { return succeed_scale(file_, name); }
  saving::NamesInFile write_coordinates(const std::string& name, const DatasetLabels& labels) override {
    return h5::write_coordinates(file_, name, labels);
  }
  void remove_unused_coordinates(const std::string& group) override { sweep_coordinates(file_, group, {}); }

 private:
  std::vector<Id>& removed_;
};

}  // namespace

void run_draft(hid_t file, std::vector<Id>& removed, const saving::Edit& body) {
  FileDraft draft(file, removed);
  body(draft);
}

hid_t handle_of(const OpenDataset* dataset) {
  return dataset != nullptr ? hid_t{static_cast<const Dataset*>(dataset)->id} : H5I_INVALID_HID;
}

}  // namespace slope::detail::h5

// HDF5 lays the file out and writes the views; the cells go straight to the places that it reserved.
#include "pack/packing/writer.hpp"

#include <fcntl.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <ranges>
#include <set>

#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "pack/decoder.hpp"
#include "pack/format/source_file.hpp"
#include "pack/packing/copier.hpp"
#include "pack/packing/datatypes.hpp"
#include "pack/packing/residue.hpp"

namespace slope::detail::pack {
namespace {

/// The arrays of one type in one chunk, end to end in a dataset of one axis.
struct Segment {
  std::string name;
  hsize_t cells = 0;
  Index offset = 0;
};

class Writer {
 public:
  Writer(const Inventory& inventory, const PendingFile& output)
      : inventory_(inventory),
        file_(output.file()),
        writing_("cannot write '" + output.target() + "'"),
        residue_(std::filesystem::path(output.target()).parent_path()),
        segment_of_(inventory.datasets.size()) {
    const h5::Id creation(H5Pcreate(H5P_FILE_CREATE), writing_), access(H5Pcreate(H5P_FILE_ACCESS), writing_);
    h5::check(H5Pset_userblock(creation, user_block_bytes), writing_);
    // A type that is copied keeps the format that it has in its source.
    h5::check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_LATEST), writing_);
    h5::check(H5Pset_file_locking(access, false, true), writing_);
    // Cells bypass HDF5, which must hold none of its own for the same places.
    h5::check(H5Pset_sieve_buf_size(access, 0), writing_);
    h5::check(H5Pset_small_data_block_size(access, 0), writing_);
    // netCDF passes over a variable that it meets before its named type, and by default goes by names.
    destination_.groups = {H5Pcreate(H5P_GROUP_CREATE), writing_};
    if (std::ranges::count(inventory.other_links | std::views::join, OtherLink::To::type, &OtherLink::to) > 0)
      for (const hid_t properties : {hid_t{creation}, hid_t{destination_.groups}})
        h5::check(H5Pset_link_creation_order(properties, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED),
                  writing_);
    pack_ = {H5Fcreate(output.path().c_str(), H5F_ACC_TRUNC, creation, access), writing_};
    for (const std::string& name : {own_name(""), own_name("chunks")})
      h5::Id(H5Gcreate2(pack_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT), writing_)
          .close(writing_);
    h5::write_attribute(h5::Id(H5Gopen2(pack_, own_name("").c_str(), H5P_DEFAULT), writing_),
                        number_attribute("version", {Scalar::of(pack_version)}));
    destination_.pack = pack_;
    for (const Source& source : inventory.sources)
      destination_.prefixes.emplace(resolved_path(source.path), source.prefix);
    list_arrays();
  }

  void lay_out(const PlannedChunk& chunk) {
    std::map<int, ArraySet> by_type;
    for (const ArrayId array : chunk.arrays) by_type[inventory_.datasets[array].type].push_back(array);
    // All of a chunk's datasets are made before any gets its place, so that nothing comes between them.
    std::vector<h5::Id> datasets;
    const std::size_t first = segments_.size();
    for (const auto& [type, arrays] : by_type) {
      Segment& segment =
          segments_.emplace_back(Segment{own_name(text("chunks/", table_.chunks.size(), ".", type))});
      for (const ArrayId array : arrays)
        segment.cells += inventory_.datasets[array].bytes / size_of_type(inventory_.types[type]);
      datasets.push_back(create_unfilled(segment.name, inventory_.types[type], segment.cells));
    }
    Index start = std::numeric_limits<Index>::max(), end = 0;
    for (std::size_t segment = first; const auto& [type, arrays] : by_type) {
      Index offset = segments_[segment].offset = reserve(std::move(datasets[segment - first]));
      start = std::min(start, offset);
      for (const ArrayId array : arrays) {
        segment_of_[array] = segment;
        table_.arrays[array].chunk = static_cast<std::int32_t>(table_.chunks.size());
        table_.arrays[array].offset = offset;
        offset += inventory_.datasets[array].bytes;
      }
      end = std::max(end, offset);
      ++segment;
    }
    table_.chunks.push_back({{start, end - start}, chunk.in_redis});
  }

  void copy_source(int number) {
    const Source& source = inventory_.sources[number];
    const File raw(source.path, O_RDONLY);
    Copier copier(inventory_, number, destination_);
    std::string cells;
    for (const Dataset& dataset : inventory_.datasets_of(number)) {
      const std::string path = inventory_.path_of(dataset), doing = copier.doing(path);
      if (dataset.form == Dataset::Form::apart) {
        copier.copy_dataset(path, dataset);
        continue;
      }
      // Opening a dataset costs more than copying its cells.
      const bool is_contiguous = dataset.form == Dataset::Form::contiguous;
      h5::Id from;
      if (dataset.has_attributes || !is_contiguous)
        from = {H5Dopen2(copier.file(), path.c_str(), H5P_DEFAULT), doing};
      cells.assign(dataset.bytes, '\0');
      // A virtual dataset grows with its sources only when it is asked for its shape.
      if (dataset.form == Dataset::Form::indirect) h5::Id(H5Dget_space(from), doing).close(doing);
      if (is_contiguous)
        raw.read(cells.data(), dataset.bytes, dataset.offset);
      else
        h5::read_with_codecs(from, inventory_.types[dataset.type], H5S_ALL, H5S_ALL, cells.data(), doing);
      ArrayRecord& record = table_.arrays[inventory_.id_of(dataset)];
      record.checksum = checksum(cells);
      file_.write(cells.data(), dataset.bytes, record.offset);
      h5::Id view = create_view(dataset);
      if (dataset.has_attributes) copier.copy_attributes(path, from, view);
      view.close(writing_);
    }
    copier.finish();
    residue_.add(inventory_, number, raw);
    source.check_unchanged();
  }

  void finish() {
    copy_decoding_texts();
    const Index residue_offset =
        reserve(create_unfilled(own_name("residue"), H5T_STD_U8LE, residue_.close()));
    Header header;
    header.sources = store("sources", std::move(residue_).write_to(file_, residue_offset));
    header.arrays = store("arrays", encode(table_));
    pack_.close(writing_);
    file_.write(&header, sizeof header, 0);
  }

 private:
  static std::string own_name(const std::string& name) { return text("/", own_group, "/", name); }

  /// The cells of an array type are blocks of numbers, which readers see as further axes.
  void append_axes_of(hid_t type, Shape& shape) const {
    if (class_of(type) != H5T_ARRAY) return;
    hsize_t extents[H5S_MAX_RANK];
    const int axes = h5::check(H5Tget_array_dims2(type, extents), writing_);
    shape.insert(shape.end(), extents, extents + axes);
    append_axes_of(h5::Id(H5Tget_super(type), writing_), shape);
  }

  void list_arrays() {
    std::map<std::pair<int, Shape>, std::int32_t> kinds;
    std::map<int, Index> examples;
    for (const Dataset& dataset : inventory_.datasets) {
      const auto [kind, is_new] = kinds.try_emplace({dataset.encoding, dataset.shape}, std::ssize(kinds));
      if (is_new) {
        const Index example = examples.try_emplace(dataset.encoding, inventory_.id_of(dataset)).first->second;
        Shape shape = dataset.shape;
        append_axes_of(inventory_.types[dataset.type], shape);
        table_.kinds.push_back({{std::ssize(table_.extents), std::ssize(shape)},
                                dataset.bytes,
                                example,
                                dataset.default_fill,
                                dataset.is_raw ? plain_code_of(inventory_.types[dataset.type]) : 0});
        table_.extents.insert(table_.extents.end(), shape.begin(), shape.end());
      }
      table_.names.insert(table_.names.end(), dataset.name.begin(), dataset.name.end());
      table_.arrays.push_back({.name_end = std::ssize(table_.names), .kind = kind->second});
    }
    hash_names(table_);
  }

  /// HDF5 has no checksum for a string of variable length, and crashes on a damaged one. These copies have a
  /// fixed length.
  void copy_decoding_texts() {
    std::set<Index> examples;
    for (const KindRecord& kind : table_.kinds)
      if (kind.plain == 0) examples.insert(kind.example);
    for (const Index example : examples) {
      const Attributes attributes = Decoder::attributes_at(pack_, inventory_.datasets[example].name);
      if (std::ranges::none_of(attributes, &Attribute::is_text)) continue;
      const h5::Id group(
          H5Gcreate2(pack_, Decoder::copies_for(example).c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT),
          writing_);
      for (const Attribute& attribute : attributes) h5::write_attribute(group, attribute);
    }
  }

  h5::Id create_unfilled(const std::string& name, hid_t type, hsize_t cells) {
    const h5::Id space(H5Screate_simple(1, &cells, nullptr), writing_),
        properties(H5Pcreate(H5P_DATASET_CREATE), writing_);
    h5::check(H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER), writing_);
    return {H5Dcreate2(pack_, name.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT), writing_};
  }

  /// Gives a dataset its place by writing its first cell, and returns that place.
  Index reserve(h5::Id dataset) {
    const h5::Id type(H5Dget_type(dataset), writing_), space(H5Dget_space(dataset), writing_);
    const h5::Id one(H5Screate(H5S_SCALAR), writing_);
    const hsize_t first = 0;
    h5::check(H5Sselect_elements(space, H5S_SELECT_SET, 1, &first), writing_);
    h5::check(H5Dwrite(dataset, type, one, space, H5P_DEFAULT, std::string(size_of_type(type), '\0').data()),
              writing_);
    const Index offset = h5::check(static_cast<Index>(H5Dget_offset(dataset)), writing_);
    dataset.close(writing_);
    return offset;
  }

  CheckedRange store(const std::string& name, EncodedTable table) {
    table.lists.offset = reserve(create_unfilled(own_name(name), H5T_STD_U8LE, table.bytes.size()));
    file_.write(table.bytes.data(), std::ssize(table.bytes), table.lists.offset);
    return table.lists;
  }

  h5::Id create_view(const Dataset& dataset) {
    const ArrayId array = inventory_.id_of(dataset);
    const Segment& segment = segments_[segment_of_[array]];
    const hid_t type = inventory_.types[dataset.type];
    const hsize_t start = (table_.arrays[array].offset - segment.offset) / size_of_type(type), count = 1;
    const hsize_t cells = dataset.bytes / size_of_type(type);
    const h5::Id stored(H5Screate_simple(1, &segment.cells, nullptr), writing_);
    h5::check(H5Sselect_hyperslab(stored, H5S_SELECT_SET, &start, nullptr, &count, &cells), writing_);
    const std::vector<hsize_t> extents(dataset.shape.begin(), dataset.shape.end());
    std::vector<hsize_t> most = extents;
    if (dataset.is_record_scale) most[0] = H5S_UNLIMITED;
    const h5::Id space(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), most.data()),
                       writing_);
    const h5::Id properties(H5Pcreate(H5P_DATASET_CREATE), writing_);
    h5::check(H5Pset_obj_track_times(properties, false), writing_);
    h5::check(H5Pset_virtual(properties, space, ".", segment.name.c_str(), stored), writing_);
    return {H5Dcreate2(pack_, dataset.name.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT),
            writing_};
  }

  const Inventory& inventory_;
  const File& file_;
  std::string writing_;
  h5::Id pack_;
  Destination destination_{};
  Residue residue_;
  ArrayLists<NewList> table_;
  std::vector<Segment> segments_;
  std::vector<std::size_t> segment_of_;
};

}  // namespace

void write_pack(const Inventory& inventory, const std::vector<PlannedChunk>& chunks,
                const PendingFile& output) {
  Writer writer(inventory, output);
  for (const PlannedChunk& chunk : chunks) writer.lay_out(chunk);
  for (int source = 0; source < std::ssize(inventory.sources); ++source) writer.copy_source(source);
  writer.finish();
}

}  // namespace slope::detail::pack

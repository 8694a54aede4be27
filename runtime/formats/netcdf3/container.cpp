// A classic netCDF file (CDF-1, 2 or 5) as a container. libnetcdf gives its variables, dimensions and
// attributes, and the cells are read in place.
#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <array>

#include "coordinates/decoding.hpp"
#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "formats/netcdf3/layout.hpp"
#include "storage/cells/strided.hpp"

namespace slope::detail {
namespace {

using Name = std::array<char, NC_MAX_NAME + 1>;

Type type_from(nc_type type) {
  switch (type) {
    case NC_BYTE: return Type::i8;
    case NC_SHORT: return Type::i16;
    case NC_USHORT: return Type::u16;
    case NC_INT: return Type::i32;
    case NC_UINT: return Type::u32;
    case NC_INT64: return Type::i64;
    case NC_UINT64: return Type::u64;
    case NC_FLOAT: return Type::f32;
    case NC_DOUBLE: return Type::f64;
    default: return Type::u8;
  }
}

class ClassicContainer final : public Container {
 public:
  explicit ClassicContainer(InputFilePtr file)
      : file_(std::move(file)), layout_(read_classic_layout(*file_)) {
    // The library gets the header alone, so that it opens no file. It reads in blocks, past the header's end.
    header_.resize(2 * layout_.header_bytes + (64 << 10));
    file_->read(header_.data(), layout_.header_bytes, 0);
    check(nc_open_mem("header", NC_NOWRITE, header_.size(), header_.data(), &id_));
  }
  ClassicContainer(const ClassicContainer&) = delete;
  ~ClassicContainer() override { nc_close(id_); }  // nothing was written, so nothing can be lost

  const InputFilePtr& file() const override { return file_; }

  std::vector<std::string> names() const override {
    std::vector<std::string> names;
    for (int n = 0; n < std::ssize(layout_.variables); ++n) {
      Name name{};
      check(nc_inq_varname(id_, n, name.data()));
      names.emplace_back(name.data());
    }
    std::ranges::sort(names, natural_less);
    return names;
  }

  bool has(const std::string& name) const override { return find(name).has_value(); }

  std::string group_text(const std::string& /*group*/, const char* attribute) const override {
    return text_attribute(attributes_of(NC_GLOBAL), attribute);
  }

  Variable variable(const std::string& name, const Wanted& wanted) const override {
    const Header header = header_of(name, wanted.member);
    if (header.is_text && !wanted.or_text) fail("it has the type char, a string, and holds no numbers");
    if (std::ssize(header.shape) > max_axes)
      fail("it has ", header.shape.size(), " axes, and an array can have at most ", max_axes);
    Element element;
    element.type = header.type;
    element.size = element.record_size = size_of(header.type);
    element.swapped = element.size > 1;
    const Coords shape(header.shape);
    Placement placement{Box::whole(shape), header.place.offset, element.strides(shape)};
    if (header.place.has_records) placement.strides[0] = layout_.record_bytes;

    Variable variable;
    variable.home = shared_from_this();
    variable.path = plain_name(name);
    variable.cells = strided_cells(file_, element, placement);
    if (header.is_text) variable.text = Coordinate::Text::characters;
    variable.attributes = attributes_of(header.id);
    variable.dimensions = header.dimensions;
    variable.has_default_fill = true;
    variable.identity = hash_of(file_->lineage(), variable.path);
    variable.files = {file_};
    return variable;
  }

  DatasetInfo describe(const std::string& name, const std::string& member) const override {
    const Header header = header_of(name, member);
    DatasetInfo info;
    info.name = plain_name(name);
    info.shape = header.shape;
    for (const Dimension& dimension : header.dimensions) info.axis_names.push_back(dimension.name);
    info.type_name = header.is_text ? "char" : text(header.type);
    info.layout = header.place.has_records ? "records" : "contiguous";
    info.stored_bytes = header.place.bytes * (header.place.has_records ? layout_.records : 1);
    info.is_coordinate = info.axis_names == std::vector{info.name};
    info.attributes = attributes_of(header.id);
    if (header.is_text) return info;
    info.type = header.type;
    try {
      info.decoded_type = Decoding(header.type, info.attributes, true).natural_type();
    } catch (const Error& error) {
      info.problem = error.what();
    }
    return info;
  }

  std::pair<ContainerPtr, std::string> home_of(const std::string& name) const override {
    return {shared_from_this(), name};
  }

  const Tree& tree() const override {
    fail("'", file_->name(), "' is a classic netCDF file, which holds no versions");
  }

 private:
  struct Header {
    int id = 0;
    Type type = Type::u8;
    bool is_text = false;
    Shape shape;
    std::vector<Dimension> dimensions;
    ClassicLayout::Variable place;
  };

  void check(int status) const {
    if (status != NC_NOERR) fail("'", file_->name(), "' cannot be read: ", nc_strerror(status));
  }

  std::optional<int> find(const std::string& name) const {
    int variable = 0;
    if (nc_inq_varid(id_, plain_name(name).c_str(), &variable) != NC_NOERR) return std::nullopt;
    return variable;
  }

  Header header_of(const std::string& name, const std::string& member) const {
    const std::optional<int> variable = find(name);
    if (!variable) fail("there is no such dataset", suggestion(name, names()));
    if (!member.empty()) fail("it is not a compound, so it has no member '", member, "'");
    nc_type type = NC_NAT;
    int axes = 0;
    std::array<int, NC_MAX_VAR_DIMS> dimensions{};
    check(nc_inq_var(id_, *variable, nullptr, &type, &axes, dimensions.data(), nullptr));
    Header header{*variable, type_from(type), type == NC_CHAR, {}, {}, layout_.variables.at(*variable)};
    for (int axis = 0; axis < axes; ++axis) {
      Name label{};
      std::size_t length = 0;
      check(nc_inq_dim(id_, dimensions[axis], label.data(), &length));
      const bool is_unlimited = axis == 0 && header.place.has_records;
      header.shape.push_back(is_unlimited ? layout_.records : static_cast<Index>(length));
      header.dimensions.push_back({label.data(), label.data(), has(label.data()), is_unlimited});
    }
    return header;
  }

  Attributes attributes_of(int variable) const {
    int count = 0;
    check(nc_inq_varnatts(id_, variable, &count));
    Attributes attributes;
    for (int n = 0; n < count; ++n) {
      Name name{};
      nc_type type = NC_NAT;
      std::size_t length = 0;
      check(nc_inq_attname(id_, variable, n, name.data()));
      check(nc_inq_att(id_, variable, name.data(), &type, &length));
      const Index size = size_of(type_from(type));
      std::string bytes(length * size, '\0');
      check(nc_get_att(id_, variable, name.data(), bytes.data()));
      std::vector<Scalar> numbers;
      for (std::size_t k = 0; type != NC_CHAR && k < length; ++k)
        numbers.push_back(scalar_at(type_from(type), &bytes[k * size]));
      attributes.push_back(type == NC_CHAR ? Attribute(name.data(), std::string(bytes.c_str()))
                                           : number_attribute(name.data(), numbers));
    }
    return attributes;
  }

  InputFilePtr file_;
  ClassicLayout layout_;
  std::vector<char> header_;
  int id_ = -1;
};

class Classic final : public Format {
 public:
  const char* name() const override { return "classic netCDF"; }

  bool recognises(Candidate& candidate) const override {
    const InputFile& file = *candidate.file();
    return file.holds("CDF", 0) && (file.holds("\1", 3) || file.holds("\2", 3) || file.holds("\5", 3));
  }

  ContainerPtr open(Candidate& candidate) const override {
    return std::make_shared<ClassicContainer>(candidate.file());
  }
};

}  // namespace

const Format& netcdf3_format() {
  static constexpr Classic format;
  return format;
}

}  // namespace slope::detail

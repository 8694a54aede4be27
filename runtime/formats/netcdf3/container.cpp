// A classic netCDF file (CDF-1, 2 or 5) as a container.
#include <algorithm>

#include "coordinates/decoding.hpp"
#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "formats/netcdf3/header.hpp"
#include "storage/cells/strided.hpp"

namespace slope::detail {
namespace {

class ClassicContainer final : public Container {
 public:
  explicit ClassicContainer(InputFilePtr file)
      : file_(std::move(file)), header_(read_classic_header(*file_)) {}

  const InputFilePtr& file() const override { return file_; }

  std::vector<std::string> names() const override {
    std::vector<std::string> names;
    for (const auto& [name, stored] : header_.variables) names.push_back(name);
    std::ranges::sort(names, natural_less);
    return names;
  }

  bool has(const std::string& name) const override { return header_.variables.contains(plain_name(name)); }

  std::string group_text(const std::string& /*group*/, const char* attribute) const override {
    return text_attribute(header_.attributes, attribute);
  }

  Variable variable(const std::string& name, const Wanted& wanted) const override {
    const ClassicHeader::Variable& stored = find(name, wanted.member);
    if (stored.is_text && !wanted.or_text) fail("it has the type char, a string, and holds no numbers");
    if (std::ssize(stored.shape) > max_axes)
      fail("it has ", stored.shape.size(), " axes, and an array can have at most ", max_axes);
    Element element;
    element.type = stored.type;
    element.size = element.record_size = size_of(stored.type);
    element.swapped = element.size > 1;
    const Coords shape(stored.shape);
    Placement placement{Box::whole(shape), stored.offset, element.strides(shape)};
    if (stored.has_records) placement.strides[0] = header_.record_bytes;

    Variable variable;
    variable.home = shared_from_this();
    variable.path = plain_name(name);
    variable.cells = strided_cells(file_, element, placement);
    if (stored.is_text) variable.text = Coordinate::Text::characters;
    variable.attributes = stored.attributes;
    for (const std::string& dimension : stored.dimensions)
      variable.dimensions.push_back(
          {dimension, dimension, has(dimension), stored.has_records && variable.dimensions.empty()});
    variable.has_default_fill = true;
    variable.identity = hash_of(file_->lineage(), variable.path);
    variable.files = {file_};
    return variable;
  }

  DatasetInfo describe(const std::string& name, const std::string& member) const override {
    const ClassicHeader::Variable& stored = find(name, member);
    DatasetInfo info;
    info.name = plain_name(name);
    info.shape = stored.shape;
    info.axis_names = stored.dimensions;
    info.type_name = stored.is_text ? "char" : text(stored.type);
    info.layout = stored.has_records ? "records" : "contiguous";
    info.stored_bytes = stored.bytes * (stored.has_records ? header_.records : 1);
    info.is_coordinate = info.axis_names == std::vector{info.name};
    info.attributes = stored.attributes;
    if (stored.is_text) return info;
    info.type = stored.type;
    try {
      info.decoded_type = Decoding(stored.type, info.attributes, true).natural_type();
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
  const ClassicHeader::Variable& find(const std::string& name, const std::string& member) const {
    if (!has(name)) fail("there is no such dataset", suggestion(name, names()));
    if (!member.empty()) fail("it is not a compound, so it has no member '", member, "'");
    return header_.variables.at(plain_name(name));
  }

  InputFilePtr file_;
  ClassicHeader header_;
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

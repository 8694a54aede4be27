#include "formats/netcdf3/header.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "core/text.hpp"

namespace slope::detail {
namespace {

enum Tag : Index { dimensions_tag = 10, variables_tag = 11, attributes_tag = 12 };

/// netCDF's own limits.
constexpr Index longest_name = 256, most_axes = 1024;

/// By the header's number for them, from 1. The second is `char`, and only CDF-5 has the last five.
constexpr std::array types{Type::i8, Type::u8,  Type::i16, Type::i32, Type::f32, Type::f64,
                           Type::u8, Type::u16, Type::u32, Type::i64, Type::u64};

/// Reads the header's big-endian fields in order.
class Fields {
 public:
  explicit Fields(const InputFile& file) : file_(file), version_(number(4) & 0xff) {}

  [[noreturn]] void damaged() const {
    fail("'", file_.name(), "' is damaged: its netCDF header makes no sense at byte ", at_);
  }
  [[noreturn]] void truncated() const {
    fail("'", file_.name(), "' is truncated: it has only ", file_.size(),
         " bytes; copy or download it again");
  }

  /// Valid until the next call.
  std::string_view take(Index bytes) {
    if (bytes > file_.size() - at_) truncated();
    if (at_ + bytes > buffer_start_ + std::ssize(buffer_)) {
      buffer_start_ = at_;
      buffer_.resize(std::min(file_.size() - at_, std::max<Index>(bytes, 16 << 10)));
      file_.read(buffer_.data(), std::ssize(buffer_), at_);
    }
    return std::string_view(buffer_).substr(std::exchange(at_, at_ + bytes) - buffer_start_, bytes);
  }

  Index number(Index bytes) {
    std::uint64_t value = 0;
    for (const unsigned char byte : take(bytes)) value = value << 8 | byte;
    return static_cast<Index>(value);
  }

  Index position() const { return at_; }
  Index count() { return natural(version_ == 5 ? 8 : 4); }
  Index offset() { return natural(version_ == 1 ? 4 : 8); }
  void skip_count() { take(version_ == 5 ? 8 : 4); }

  /// Negative when the writer left it to be worked out from the file's size.
  Index records() {
    const Index value = number(version_ == 5 ? 8 : 4);
    return version_ != 5 && value == UINT32_MAX ? -1 : value;
  }

  Index list(Tag tag) {
    const Index found = number(4), length = count();
    if (found != tag && (found != 0 || length != 0)) damaged();
    return length;
  }

  /// And whether it is text.
  std::pair<Type, bool> type() {
    const Index code = number(4);
    if (code < 1 || code > (version_ == 5 ? std::ssize(types) : 6)) damaged();
    return {types[code - 1], code == 2};
  }

  /// It ends at the first zero, if there is one.
  std::string padded_text(Index length) {
    const std::string_view letters = take(round_up(length, 4)).substr(0, length);
    return std::string(letters.substr(0, letters.find('\0')));
  }

  std::string name() {
    const Index length = count();
    if (length > longest_name) damaged();
    return padded_text(length);
  }

  Attributes attributes() {
    Attributes all;
    for (Index left = list(attributes_tag); left > 0; --left) {
      std::string key = name();
      const auto [held, is_text] = type();
      const Index size = size_of(held), bytes = product(size, count());
      if (bytes > file_.size() - at_) truncated();
      if (is_text) {
        all.emplace_back(std::move(key), padded_text(bytes));
        continue;
      }
      std::vector<Scalar> numbers(bytes / size);
      for (Scalar& scalar : numbers) scalar = {held, static_cast<std::uint64_t>(number(size))};
      take(round_up(bytes, 4) - bytes);
      all.push_back(number_attribute(std::move(key), std::move(numbers)));
    }
    return all;
  }

  Index product(Index a, Index b) const {
    if (b != 0 && a > (Index{1} << 60) / b) damaged();
    return a * b;
  }

 private:
  Index natural(Index bytes) {
    const Index value = number(bytes);
    if (value < 0) damaged();
    return value;
  }

  const InputFile& file_;
  std::string buffer_;
  Index buffer_start_ = 0, at_ = 0;
  Index version_;
};

ClassicHeader::Variable read_variable(Fields& fields,
                                      const std::vector<std::pair<std::string, Index>>& dimensions) {
  ClassicHeader::Variable variable;
  Index cells = 1;
  const Index axes = fields.count();
  if (axes > most_axes) fields.damaged();
  for (Index axis = 0; axis < axes; ++axis) {
    const Index number = fields.count();
    if (number >= std::ssize(dimensions) || (dimensions[number].second == 0 && axis > 0)) fields.damaged();
    const auto& [name, length] = dimensions[number];
    variable.dimensions.push_back(name);
    variable.shape.push_back(length);
    variable.has_records |= length == 0;
    cells = fields.product(cells, std::max<Index>(length, 1));
  }
  variable.attributes = fields.attributes();
  std::tie(variable.type, variable.is_text) = fields.type();
  variable.bytes = fields.product(cells, size_of(variable.type));
  fields.skip_count();  // the stored size is wrong from 4 GiB on
  variable.offset = fields.offset();
  return variable;
}

}  // namespace

ClassicHeader read_classic_header(const InputFile& file) {
  Fields fields(file);
  ClassicHeader header;
  header.records = fields.records();
  std::vector<std::pair<std::string, Index>> dimensions;
  for (Index left = fields.list(dimensions_tag); left > 0; --left) {
    std::string name = fields.name();
    dimensions.emplace_back(std::move(name), fields.count());
  }
  header.attributes = fields.attributes();
  // Those with records lie after the others, and each kind in the order of the header.
  std::array<std::vector<ClassicHeader::Variable*>, 2> by_kind;
  auto& [fixed, recorded] = by_kind;
  for (Index left = fields.list(variables_tag); left > 0; --left) {
    std::string name = fields.name();
    const auto [entry, is_new] = header.variables.emplace(std::move(name), read_variable(fields, dimensions));
    if (!is_new) fields.damaged();
    (entry->second.has_records ? recorded : fixed).push_back(&entry->second);
  }

  Index end = fields.position();
  for (const auto& variables : by_kind)
    for (const ClassicHeader::Variable* variable : variables) {
      if (variable->offset < end) fields.damaged();
      end = fields.product(variable->offset, 1) + variable->bytes;
    }
  for (const ClassicHeader::Variable* variable : fixed)
    if (variable->bytes > file.size() - variable->offset) fields.truncated();

  // Each variable's part of a record is padded, unless it is the only one.
  for (const ClassicHeader::Variable* variable : recorded)
    header.record_bytes =
        fields.product(header.record_bytes + round_up(variable->bytes, recorded.size() > 1 ? 4 : 1), 1);
  if (header.records == -1)
    header.records =
        recorded.empty() ? 0 : std::max<Index>(file.size() - recorded[0]->offset, 0) / header.record_bytes;
  if (header.records < 0) fields.damaged();
  for (ClassicHeader::Variable* variable : recorded) {
    variable->shape[0] = header.records;
    if (header.records > 0 && fields.product(header.records - 1, header.record_bytes) + variable->bytes >
                                  file.size() - variable->offset)
      fields.truncated();
  }
  return header;
}

}  // namespace slope::detail

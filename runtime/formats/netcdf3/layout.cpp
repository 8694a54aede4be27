#include "formats/netcdf3/layout.hpp"

#include <netcdf.h>

#include <algorithm>
#include <array>

#include "core/text.hpp"

namespace slope::detail {
namespace {

enum Tag : Index { dimensions_tag = 10, variables_tag = 11, attributes_tag = 12 };

/// Reads the header's big-endian fields in order.
class Header {
 public:
  explicit Header(const InputFile& file) : file_(file), version_(number(4) & 0xff) {}

  [[noreturn]] void damaged() const {
    fail("'", file_.name(), "' is damaged: its netCDF header makes no sense at byte ", at_);
  }
  [[noreturn]] void truncated() const {
    fail("'", file_.name(), "' is truncated: it has only ", file_.size(),
         " bytes; copy or download it again");
  }

  Index number(Index bytes) {
    const Index first = at_;
    skip(bytes);
    if (at_ > buffer_start_ + std::ssize(buffer_)) {
      buffer_start_ = first;
      buffer_.resize(std::min<Index>(file_.size() - first, 16 << 10));
      file_.read(buffer_.data(), std::ssize(buffer_), first);
    }
    std::uint64_t value = 0;
    for (Index n = first; n < at_; ++n) value = value << 8 | buffer_[n - buffer_start_];
    return static_cast<Index>(value);
  }

  Index position() const { return at_; }
  Index count() { return natural(version_ == 5 ? 8 : 4); }
  Index offset() { return natural(version_ == 1 ? 4 : 8); }
  void skip_count() { skip(version_ == 5 ? 8 : 4); }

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

  Index type_size() {
    constexpr std::array<Index, 12> sizes{0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const Index type = number(4);
    if (type < NC_BYTE || type > (version_ == 5 ? NC_UINT64 : NC_DOUBLE)) damaged();
    return sizes[type];
  }

  void skip_name() {
    const Index length = count();
    if (length > NC_MAX_NAME) damaged();
    skip(round_up(length, 4));
  }

  void skip_attributes() {
    for (Index left = list(attributes_tag); left > 0; --left) {
      skip_name();
      const Index size = type_size();
      skip(round_up(product(size, count()), 4));
    }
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

  void skip(Index bytes) {
    if (bytes > file_.size() - at_) truncated();
    at_ += bytes;
  }

  const InputFile& file_;
  std::vector<std::uint8_t> buffer_;
  Index buffer_start_ = 0, at_ = 0;
  Index version_;
};

ClassicLayout::Variable read_variable(Header& header, const std::vector<Index>& lengths) {
  ClassicLayout::Variable variable;
  header.skip_name();
  Index cells = 1;
  const Index axes = header.count();
  if (axes > NC_MAX_VAR_DIMS) header.damaged();
  for (Index axis = 0; axis < axes; ++axis) {
    const Index dimension = header.count();
    if (dimension >= std::ssize(lengths) || (lengths[dimension] == 0 && axis > 0)) header.damaged();
    if (lengths[dimension] == 0)
      variable.has_records = true;
    else
      cells = header.product(cells, lengths[dimension]);
  }
  header.skip_attributes();
  variable.bytes = header.product(cells, header.type_size());
  header.skip_count();  // the stored size is wrong from 4 GiB on
  variable.offset = header.offset();
  return variable;
}

}  // namespace

ClassicLayout read_classic_layout(const InputFile& file) {
  Header header(file);
  ClassicLayout layout;
  layout.records = header.records();
  std::vector<Index> lengths;
  for (Index left = header.list(dimensions_tag); left > 0; --left) {
    header.skip_name();
    lengths.push_back(header.count());
  }
  header.skip_attributes();
  for (Index left = header.list(variables_tag); left > 0; --left)
    layout.variables.push_back(read_variable(header, lengths));
  layout.header_bytes = header.position();

  // Each variable's part of a record is padded, unless it is the only one.
  const bool is_padded =
      std::ranges::count(layout.variables, true, &ClassicLayout::Variable::has_records) > 1;
  Index first_record = file.size();
  for (const ClassicLayout::Variable& variable : layout.variables) {
    if (!variable.has_records) continue;
    layout.record_bytes =
        header.product(layout.record_bytes + round_up(variable.bytes, is_padded ? 4 : 1), 1);
    first_record = std::min(first_record, variable.offset);
  }
  if (layout.records == -1)
    layout.records = (file.size() - first_record) / std::max<Index>(layout.record_bytes, 1);
  if (layout.records < 0) header.damaged();

  for (const ClassicLayout::Variable& variable : layout.variables) {
    if (variable.has_records && layout.records == 0) continue;
    const Index before_last =
        variable.has_records ? header.product(layout.records - 1, layout.record_bytes) : 0;
    if (before_last + variable.bytes > file.size() - variable.offset) header.truncated();
  }
  return layout;
}

}  // namespace slope::detail

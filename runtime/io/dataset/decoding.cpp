#include "io/dataset/decoding.hpp"

#include <netcdf.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <slope/detail/dispatch.hpp>

#include "core/convert.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

/// Cells that go through all steps together, while they are in the first-level cache.
constexpr Index block_cells = 1024;

/// Whether a float holds every number of the type.
bool fits_float(Type type) { return type == Type::f32 || size_of(type) <= 2; }

Type unsigned_twin(Type type) {
  return visit_size(size_of(type), []<class Cell>(Cell) { return type_of<Cell>(); });
}

/// Some writers store a number as text.
std::vector<Scalar> values_of(const Attribute& attribute) {
  if (!attribute.is_text) return attribute.numbers;
  double value = 0;
  const char* end = attribute.text.data() + attribute.text.size();
  const auto [stop, error] = std::from_chars(attribute.text.data(), end, value);
  return error == std::errc() && stop == end ? std::vector{Scalar::of(value)} : std::vector<Scalar>{};
}

std::optional<Scalar> packing_number(const Attributes& attributes, const char* name) {
  const Attribute* attribute = find_attribute(attributes, name);
  if (attribute == nullptr) return std::nullopt;
  const std::vector<Scalar> values = values_of(*attribute);
  if (values.size() != 1 || !std::isfinite(as_double(values[0])))
    fail("its ", name, " is not one finite number; open it with .raw = true");
  return values[0];
}

/// What makes a number missing. A test that is not wanted can never hold.
template <class T>
struct Tests {
  T lowest, highest, first, second;
  bool has_values;

  [[gnu::always_inline]] bool hold(T value) const {
    return (value < lowest) | (value > highest) | (has_values & ((value == first) | (value == second)));
  }
};

template <class From, class To>
[[gnu::always_inline]] inline void mask_cells(const From* source, To* target, Index count,
                                              Tests<From> tests) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const auto value = static_cast<To>(source[n]);
    target[n] = tests.hold(source[n]) ? std::numeric_limits<To>::quiet_NaN() : value;
  }
}

template <class T, class Operation>
void update(std::byte* cells, Index count, T operand, Operation operation) {
  T* values = reinterpret_cast<T*>(cells);
#pragma omp simd
  for (Index n = 0; n < count; ++n) values[n] = operation(values[n], operand);
}

template <class Operation>
void update(std::byte* cells, Index count, Scalar operand, Operation operation) {
  if (operand.type == Type::f32)
    update(cells, count, operand.as<float>(), operation);
  else
    update(cells, count, operand.as<double>(), operation);
}

std::optional<Decoding::Refusal> convert_or_refuse(Type from, const std::byte* source, Type to,
                                                   std::byte* target, Index count) {
  if (source == target) return std::nullopt;
  const std::optional<Index> misfit = convert(from, source, to, target, count);
  if (!misfit) return std::nullopt;
  return Decoding::Refusal{*misfit, text("the value ", scalar_at(from, source + *misfit * size_of(from))),
                           text("does not fit ", to, "; open it as a type that holds it")};
}

}  // namespace

Decoding::Decoding(Type stored, const Attributes& attributes, bool default_fill) : Decoding(stored) {
  const std::string is_unsigned = text_attribute(attributes, "_Unsigned");
  if (!is_floating(stored) && (is_unsigned == "true" || is_unsigned == "True"))
    numbers_ = unsigned_twin(stored);

  missing_ = numbers_in(attributes, "_FillValue");
  // An unsigned number with the bits of the default fill lies in the middle of its range, and is data.
  if (default_fill && find_attribute(attributes, "_FillValue") == nullptr && size_of(stored) > 1 &&
      numbers_ == stored)
    missing_.push_back(default_fill_of(stored));
  for (const Scalar value : numbers_in(attributes, "missing_value"))
    if (std::ranges::find(missing_, value) == missing_.end()) missing_.push_back(value);
  std::erase_if(missing_, [](Scalar value) { return std::isnan(as_double(value)); });

  if (const auto range = numbers_in(attributes, "valid_range"); range.size() == 2) {
    lowest_ = range[0];
    highest_ = range[1];
  } else {
    if (const auto least = numbers_in(attributes, "valid_min"); !least.empty()) lowest_ = least[0];
    if (const auto most = numbers_in(attributes, "valid_max"); !most.empty()) highest_ = most[0];
  }

  const auto scale = packing_number(attributes, "scale_factor"),
             offset = packing_number(attributes, "add_offset");
  // Each step has the type that NumPy's promotion gives it.
  Type type = fits_float(numbers_) ? Type::f32 : Type::f64;
  const auto promote = [&](Scalar value) {
    if (value.type != Type::f32) type = Type::f64;
    return convert(value, type);
  };
  if ((!scale || as_double(*scale) == 1) && (!offset || as_double(*offset) == 0)) return;
  if (scale) scale_ = promote(*scale);
  if (offset) offset_ = promote(*offset);
}

std::optional<Scalar> Decoding::as_stored(Scalar value) const {
  if (const auto exact = convert(value, numbers_)) return exact;
  if (const auto with_sign = convert(value, stored_)) return Scalar{numbers_, with_sign->bits};
  return std::nullopt;
}

/// Leaves out what no stored number can be, as netCDF4-python does.
std::vector<Scalar> Decoding::numbers_in(const Attributes& attributes, const char* name) const {
  std::vector<Scalar> numbers;
  if (const Attribute* attribute = find_attribute(attributes, name))
    for (const Scalar value : values_of(*attribute))
      if (const auto number = as_stored(value)) numbers.push_back(*number);
  return numbers;
}

Type Decoding::natural_type() const {
  if (is_packed()) return (offset_ ? offset_ : scale_)->type;
  if (has_missing()) return fits_float(numbers_) ? Type::f32 : Type::f64;
  return numbers_;
}

void Decoding::mask(const std::byte* source, Type type, std::byte* target, Index count) const {
  visit(numbers_, [&]<class From>(From) {
    using Limits = std::numeric_limits<From>;
    const auto* numbers = reinterpret_cast<const From*>(source);
    Tests<From> tests{Limits::lowest(), Limits::max(), {}, {}, !missing_.empty()};
    if constexpr (Limits::has_infinity) tests.lowest = -(tests.highest = Limits::infinity());
    if (lowest_) tests.lowest = lowest_->as<From>();
    if (highest_) tests.highest = highest_->as<From>();
    if (tests.has_values)
      std::tie(tests.first, tests.second) =
          std::pair(missing_.front().as<From>(), missing_.back().as<From>());
    const auto run = [&]<class To>(To* cells) {
      widest<mask_cells<From, To>>()(numbers, cells, count, tests);
      for (std::size_t other = 1; other + 1 < missing_.size(); ++other)
        for (Index n = 0; n < count; ++n)
          if (numbers[n] == missing_[other].as<From>()) cells[n] = std::numeric_limits<To>::quiet_NaN();
    };
    if (type == Type::f32)
      run(reinterpret_cast<float*>(target));
    else
      run(reinterpret_cast<double*>(target));
  });
}

std::optional<Decoding::Refusal> Decoding::apply_block(const std::byte* source, Type type, std::byte* target,
                                                       Index count) const {
  alignas(64) std::array<std::byte, block_cells * sizeof(double)> first, second;
  if (!is_floating(type)) {
    // A stored NaN counts as missing too, which for an integer comes to the same.
    mask(source, Type::f64, first.data(), count);
    const auto* masked = reinterpret_cast<const double*>(first.data());
    const Index gap =
        std::find_if(masked, masked + count, [](double value) { return std::isnan(value); }) - masked;
    if (auto refusal = convert_or_refuse(numbers_, source, type, target, gap)) return refusal;
    if (gap == count) return std::nullopt;
    return Refusal{gap, text("the value ", scalar_at(numbers_, source + gap * size_of(numbers_))),
                   text("marks a missing cell, which ", type,
                        " cannot hold; open it as float or double, or with .raw = true")};
  }

  Type now = is_packed() ? (scale_ ? scale_ : offset_)->type : numbers_ == Type::f64 ? Type::f64 : type;
  const Type last = offset_ ? offset_->type : now;
  std::byte* cells = now == last && last == type ? target : first.data();
  mask(source, now, cells, count);
  if (scale_) update(cells, count, *scale_, std::multiplies());
  if (now != last) {
    convert(now, cells, last, second.data(), count);
    std::tie(now, cells) = std::pair(last, second.data());
  }
  if (offset_) update(cells, count, *offset_, std::plus());
  return convert_or_refuse(now, cells, type, target, count);
}

std::optional<Decoding::Refusal> Decoding::apply(const std::byte* source, Type type, std::byte* target,
                                                 Index count) const {
  if (!is_packed() && !has_missing()) return convert_or_refuse(numbers_, source, type, target, count);
  for (Index done = 0; done < count; done += block_cells) {
    auto refusal = apply_block(source + done * size_of(stored_), type, target + done * size_of(type),
                               std::min(block_cells, count - done));
    if (!refusal) continue;
    refusal->cell += done;
    return refusal;
  }
  return std::nullopt;
}

std::optional<Scalar> Decoding::apply(Scalar stored, Type type) const {
  alignas(8) std::array<std::byte, 8> source{}, target{};
  std::memcpy(source.data(), &stored.bits, source.size());
  if (apply(source.data(), type, target.data(), 1)) return std::nullopt;
  return scalar_at(type, target.data());
}

Scalar default_fill_of(Type type) {
  switch (type) {
    case Type::i8: return Scalar::of<std::int8_t>(NC_FILL_BYTE);
    case Type::u8: return Scalar::of<std::uint8_t>(NC_FILL_UBYTE);
    case Type::i16: return Scalar::of<std::int16_t>(NC_FILL_SHORT);
    case Type::u16: return Scalar::of<std::uint16_t>(NC_FILL_USHORT);
    case Type::i32: return Scalar::of<std::int32_t>(NC_FILL_INT);
    case Type::u32: return Scalar::of<std::uint32_t>(NC_FILL_UINT);
    case Type::i64: return Scalar::of<std::int64_t>(NC_FILL_INT64);
    case Type::u64: return Scalar::of<std::uint64_t>(NC_FILL_UINT64);
    case Type::f32: return Scalar::of<float>(NC_FILL_FLOAT);
    default: return Scalar::of<double>(NC_FILL_DOUBLE);
  }
}

bool describes_packing(std::string_view attribute) {
  constexpr std::array names{"scale_factor",  "add_offset",  "_Unsigned", "_FillValue",
                             "missing_value", "valid_range", "valid_min", "valid_max"};
  return std::ranges::find(names, attribute) != names.end();
}

Attributes typed_attributes(Attributes attributes, Type type) {
  for (const char* name : {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}) {
    const Attribute* attribute = find_attribute(attributes, name);
    if (attribute == nullptr) continue;
    std::vector<Scalar> numbers;
    for (const Scalar number : attribute->numbers)
      if (const auto typed = convert(number, type)) numbers.push_back(*typed);
    if (!attribute->is_text && numbers.size() == attribute->numbers.size())
      set_attribute(attributes, number_attribute(name, std::move(numbers)));
    else if (attribute->name == "_FillValue")
      erase_attribute(attributes, name);
  }
  return attributes;
}

}  // namespace slope::detail

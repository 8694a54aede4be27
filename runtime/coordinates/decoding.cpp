#include "coordinates/decoding.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <slope/detail/dispatch.hpp>
#include <tuple>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

/// Cells that go through all steps together, while they are in the first-level cache.
constexpr Index block_cells = 1024;

/// Whether a float holds every number of the type.
bool fits_float(Type type) { return type == Type::f32 || size_of(type) <= 2; }

/// The type that the stored bits are meant to have.
Type meant_type(Type stored, const Attributes& attributes) {
  const std::string is_unsigned = lower_case(text_attribute(attributes, "_Unsigned"));
  if (is_floating(stored) || stored == Type::boolean || (is_unsigned != "true" && is_unsigned != "false"))
    return stored;
  return visit_size(size_of(stored), [&]<class Cell>(Cell) {
    return is_unsigned == "true" ? type_of<Cell>() : type_of<std::make_signed_t<Cell>>();
  });
}

/// Other writers name a factor too, but do not agree on whether it comes before the offset or after it.
std::optional<std::string> foreign_packing(const Attributes& attributes) {
  for (const char* name : {"ScaleFactor", "Slope"})
    if (const Attribute* factor = find_attribute(attributes, name))
      for (const Scalar number : factor->numbers)
        if (as_double(number) != 1) return text("its ", name, " is not applied; only scale_factor is");
  return std::nullopt;
}

std::optional<Scalar> packing_number(const Attributes& attributes, const char* name) {
  const Attribute* attribute = find_attribute(attributes, name);
  if (attribute == nullptr) return std::nullopt;
  const std::vector<Scalar> values = numbers_in(*attribute);
  if (values.size() != 1 || !std::isfinite(as_double(values[0])))
    fail("its ", name, " is not one finite number; open it with .raw = true");
  return values[0];
}

/// What makes a number missing. A test that is not wanted changes nothing, since a flag among the tests would
/// keep g++ from vectorising them.
template <class T>
struct Tests {
  T lowest, highest, first, second;
  /// What a cell becomes that equals `first` or `second`.
  float marked;
};

template <class From, class To>
[[gnu::always_inline]] inline void mask_cells(const From* source, To* target, Index count,
                                              Tests<From> tests) {
  const From lowest = tests.lowest, highest = tests.highest, first = tests.first, second = tests.second;
  const To marked = tests.marked;
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const From number = source[n];
    const auto value = static_cast<To>(number);
    const To known = ((number == first) | (number == second)) ? marked : value;
    target[n] = ((number < lowest) | (number > highest)) ? std::numeric_limits<To>::quiet_NaN() : known;
  }
}

template <class T, class Operation>
[[gnu::always_inline]] inline void update_cells(std::byte* cells, Index count, T operand) {
  T* values = reinterpret_cast<T*>(cells);
#pragma omp simd
  for (Index n = 0; n < count; ++n) values[n] = Operation()(values[n], operand);
}

template <class Operation>
void update(std::byte* cells, Index count, Scalar operand, Operation /*operation*/) {
  if (operand.type == Type::f32)
    widest<update_cells<float, Operation>>()(cells, count, operand.as<float>());
  else
    widest<update_cells<double, Operation>>()(cells, count, operand.as<double>());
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
  numbers_ = meant_type(stored, attributes);
  const auto scale = packing_number(attributes, "scale_factor"),
             offset = packing_number(attributes, "add_offset");
  const bool changes_numbers = (scale && as_double(*scale) != 1) || (offset && as_double(*offset) != 0);
  missing_ =
      find_missing(changes_numbers ? Packing{stored, numbers_, scale, offset} : Packing{stored, numbers_},
                   attributes, default_fill);
  if (const auto doubt = foreign_packing(attributes); doubt && !scale) missing_.doubts.push_back(*doubt);

  // Each step has the type that NumPy's promotion gives it.
  Type type = fits_float(numbers_) ? Type::f32 : Type::f64;
  const auto promote = [&](Scalar value) {
    if (value.type != Type::f32) type = Type::f64;
    return convert(value, type);
  };
  if (!changes_numbers) return;
  if (scale) scale_ = promote(*scale);
  if (offset) offset_ = promote(*offset);
}

Attributes Decoding::restated(Attributes attributes) const {
  const auto state = [&](const char* name, std::optional<Scalar> number) {
    if (number) set_attribute(attributes, number_attribute(name, {Scalar{stored_, number->bits}}));
  };
  if (missing_.by_default_fill) state("_FillValue", default_fill_of(stored_));
  if (!missing_.by_unpacked_range) return attributes;
  for (const char* name : range_attributes) erase_attribute(attributes, name);
  state("valid_min", missing_.lowest);
  state("valid_max", missing_.highest);
  return attributes;
}

Type Decoding::natural_type() const {
  if (is_packed()) return (offset_ ? offset_ : scale_)->type;
  if (has_missing()) return fits_float(numbers_) ? Type::f32 : Type::f64;
  return numbers_;
}

void Decoding::mask(const std::byte* source, Type type, std::byte* target, Index count) const {
  const std::vector<Scalar>& marks = missing_.marks;
  visit(numbers_, [&]<class From>(From) {
    using Limits = std::numeric_limits<From>;
    const auto* numbers = reinterpret_cast<const From*>(source);
    // With no marks, it looks for NaN, which nothing equals, or among integers for a 0 that stays 0.
    Tests<From> tests{Limits::lowest(), Limits::max(), Limits::quiet_NaN(), Limits::quiet_NaN(),
                      marks.empty() ? 0 : NAN};
    if constexpr (Limits::has_infinity) tests.lowest = -(tests.highest = Limits::infinity());
    if (missing_.lowest) tests.lowest = missing_.lowest->as<From>();
    if (missing_.highest) tests.highest = missing_.highest->as<From>();
    if (!marks.empty())
      std::tie(tests.first, tests.second) = std::pair(marks.front().as<From>(), marks.back().as<From>());
    const auto run = [&]<class To>(To* cells) {
      widest<mask_cells<From, To>>()(numbers, cells, count, tests);
      for (std::size_t other = 1; other + 1 < marks.size(); ++other)
        for (Index n = 0; n < count; ++n)
          if (numbers[n] == marks[other].as<From>()) cells[n] = std::numeric_limits<To>::quiet_NaN();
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

bool describes_packing(std::string_view attribute) {
  return attribute == "scale_factor" || attribute == "add_offset" || attribute == "_Unsigned" ||
         std::ranges::count(mark_attributes, attribute) + std::ranges::count(range_attributes, attribute) > 0;
}

Attributes unpacked(Attributes attributes) {
  std::erase_if(attributes, [](const Attribute& attribute) { return describes_packing(attribute.name); });
  return attributes;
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

#include "coordinates/missing_cells.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "core/types.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

/// As the attributes give it. An end that they leave open is absent.
struct Range {
  std::string said;
  std::optional<Scalar> low = {}, high = {};

  template <class Test>
  bool any_end(Test test) const {
    return (low && test(*low)) || (high && test(*high));
  }
};

std::string quoted(const Attribute& attribute) {
  std::string value = attribute.is_text ? "'" + attribute.text.substr(0, 40) + "'" : "";
  for (std::size_t n = 0; n < std::min<std::size_t>(attribute.numbers.size(), 4); ++n)
    value += text(n > 0 ? ", " : "", attribute.numbers[n]);
  return text(attribute.name, " (", value, ")");
}

class Finder {
 public:
  Finder(const Packing& packing, const Attributes& attributes) : packing_(packing), attributes_(attributes) {}

  Missing find(bool default_fill) {
    // An unsigned number with the bits of the default fill lies in the middle of its range, and is data.
    found_.by_default_fill = default_fill && find_attribute(attributes_, "_FillValue") == nullptr &&
                             size_of(packing_.stored) > 1 && packing_.numbers == packing_.stored;
    if (found_.by_default_fill) found_.marks.push_back(default_fill_of(packing_.stored));
    for (const char* name : mark_attributes)
      if (const Attribute* attribute = find_attribute(attributes_, name)) add_marks(*attribute);
    if (const Range range = read_range(); range.low || range.high) use(range);
    return std::move(found_);
  }

 private:
  template <class... Why>
  void ignore(const std::string& said, const Why&... why) {
    found_.doubts.push_back(text("its ", said, " is ignored: ", why...));
  }

  std::optional<Scalar> as_stored(Scalar value) const {
    if (const auto exact = convert(value, packing_.numbers)) return exact;
    if (const auto twin = convert(value, packing_.stored)) return Scalar{packing_.numbers, twin->bits};
    return std::nullopt;
  }

  void add_marks(const Attribute& attribute) {
    const std::vector<Scalar> values = numbers_in(attribute);
    if (values.empty() && !attribute.text.empty()) ignore(quoted(attribute), "it is no number");
    for (const Scalar value : values) {
      if (std::isnan(as_double(value))) continue;
      const std::optional<Scalar> mark = as_stored(value);
      if (!mark)
        ignore(text(attribute.name, " (", value, ")"), "no ", packing_.numbers, " has that value");
      else if (std::ranges::count(found_.marks, *mark) == 0)
        found_.marks.push_back(*mark);
    }
  }

  Range read_range() {
    Range range;
    const auto read = [&](const char* name, std::size_t count) -> std::vector<Scalar> {
      const Attribute* attribute = find_attribute(attributes_, name);
      if (attribute == nullptr) return {};
      std::vector<Scalar> values = numbers_in(*attribute);
      if (values.size() != count) {
        ignore(quoted(*attribute), "it must be ", count == 1 ? "one number" : "two numbers");
        return {};
      }
      range.said += (range.said.empty() ? "" : " with ") + quoted(*attribute);
      return values;
    };
    if (const auto both = read("valid_range", 2); !both.empty()) {
      std::tie(range.low, range.high) = std::pair(both[0], both[1]);
    } else {
      if (const auto least = read("valid_min", 1); !least.empty()) range.low = least[0];
      if (const auto most = read("valid_max", 1); !most.empty()) range.high = most[0];
    }
    for (std::optional<Scalar>* end : {&range.low, &range.high})
      if (*end && std::isnan(as_double(**end))) end->reset();
    return range;
  }

  /// netCDF's rule: a range in the type of the packing attributes, and not of the cells, is one of unpacked
  /// values. So is one with a fraction, which no stored integer has.
  bool is_unpacked(Scalar end) const {
    if (!is_of_another_floating_type(end)) return false;
    const auto has_its_type = [&](const std::optional<Scalar>& step) {
      return step && step->type == end.type;
    };
    return has_its_type(packing_.scale) || has_its_type(packing_.offset) ||
           (!is_floating(packing_.stored) && as_double(end) != std::trunc(as_double(end)));
  }

  bool is_of_another_floating_type(Scalar end) const {
    return (packing_.scale || packing_.offset) && is_floating(end.type) && end.type != packing_.stored;
  }

  void use(const Range& range) {
    const bool says_unpacked = range.any_end([&](Scalar end) { return is_unpacked(end); });
    // Where no cell could be valid in unpacked units, the writer cannot have meant them.
    if (const auto packed = says_unpacked ? packed_range(range) : std::nullopt) {
      std::tie(found_.lowest, found_.highest) = std::pair(packed->low, packed->high);
      found_.by_unpacked_range = true;
      return;
    }
    const auto lowest = range.low ? as_stored(*range.low) : std::nullopt,
               highest = range.high ? as_stored(*range.high) : std::nullopt;
    // The two ends of a valid_range stand or fall together, as in netCDF4-python.
    const bool misfits = (range.low && !lowest) || (range.high && !highest);
    if (misfits && (range.said.starts_with("valid_range") || (!lowest && !highest)))
      return ignore(range.said, "it does not fit ", packing_.numbers);
    if (misfits) ignore(lowest ? "valid_max" : "valid_min", "it does not fit ", packing_.numbers);
    if (lowest && highest && as_double(*lowest) > as_double(*highest))
      return ignore(range.said, "no value lies in it");
    std::tie(found_.lowest, found_.highest) = std::pair(lowest, highest);
    if (range.any_end([&](Scalar end) { return is_of_another_floating_type(end); }) && packed_range(range))
      found_.doubts.push_back(
          text("its ", range.said,
               " has neither the type of the cells nor that of scale_factor, and is taken "
               "to speak of the stored numbers"));
  }

  /// The stored numbers that unpack into `range`. Nothing when none does.
  std::optional<Range> packed_range(const Range& range) const {
    const double scale = packing_.scale ? as_double(*packing_.scale) : 1,
                 offset = packing_.offset ? as_double(*packing_.offset) : 0;
    if (scale == 0) return std::nullopt;
    // A cell that was packed from the very end of the range stays valid, however unpacking rounds.
    const auto packed = [&](const std::optional<Scalar>& end, double outwards) {
      if (!end || std::isinf(as_double(*end))) return (end ? as_double(*end) : outwards * HUGE_VAL) / scale;
      const double epsilon = end->type == Type::f32 ? std::numeric_limits<float>::epsilon()
                                                    : std::numeric_limits<double>::epsilon();
      double slack = 2 * epsilon * (std::abs(as_double(*end)) + std::abs(offset));
      if (!is_floating(packing_.numbers)) slack = std::min(slack, std::abs(scale) / 2);
      return (as_double(*end) + outwards * slack - offset) / scale;
    };
    double low = packed(range.low, -1), high = packed(range.high, 1);
    if (scale < 0) std::swap(low, high);
    if (!is_floating(packing_.numbers)) std::tie(low, high) = std::pair(std::ceil(low), std::floor(high));
    const auto [least, most] = visit(packing_.numbers, []<class T>(T) {
      return std::pair<double, double>(std::numeric_limits<T>::lowest(), std::numeric_limits<T>::max());
    });
    if (low > high || low > most || high < least) return std::nullopt;
    // An end that the type cannot reach excludes nothing.
    Range stored;
    if (low > least) stored.low = convert(Scalar::of(low), packing_.numbers);
    if (high < most) stored.high = convert(Scalar::of(high), packing_.numbers);
    return stored;
  }

  const Packing& packing_;
  const Attributes& attributes_;
  Missing found_;
};

}  // namespace

Missing find_missing(const Packing& packing, const Attributes& attributes, bool default_fill) {
  return Finder(packing, attributes).find(default_fill);
}

std::vector<Scalar> numbers_in(const Attribute& attribute) {
  if (!attribute.is_text) return attribute.numbers;
  std::vector<Scalar> numbers;
  for (const std::string& word : split(attribute.text, " \t\n,[]")) {
    double value = 0;
    const auto [stop, error] =
        std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), word.data() + word.size(), value);
    const std::string_view suffix(stop);
    if (error != std::errc() || (!suffix.empty() && suffix != "f")) return {};
    numbers.push_back(Scalar::of(value));
  }
  return numbers;
}

Scalar default_fill_of(Type type) {
  switch (type) {
    case Type::i8: return Scalar::of<std::int8_t>(-127);
    case Type::u8: return Scalar::of<std::uint8_t>(255);
    case Type::i16: return Scalar::of<std::int16_t>(-32767);
    case Type::u16: return Scalar::of<std::uint16_t>(65535);
    case Type::i32: return Scalar::of<std::int32_t>(INT32_MIN + 1);
    case Type::u32: return Scalar::of<std::uint32_t>(UINT32_MAX);
    case Type::i64: return Scalar::of<std::int64_t>(INT64_MIN + 2);
    case Type::u64: return Scalar::of<std::uint64_t>(UINT64_MAX - 1);
    case Type::f32: return Scalar::of<float>(0x1.ep122F);
    default: return Scalar::of<double>(0x1.ep122);
  }
}

}  // namespace slope::detail

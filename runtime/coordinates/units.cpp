#include "coordinates/units.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <span>
#include <utility>

#include "coordinates/time_units.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

/// The symbol first, and then its other names in lower case, without spaces, underscores or a plural's `s`.
constexpr const char* synonyms[] = {
    "K kelvin degk degreek degreesk degreekelvin degreeskelvin °k",
    "degC degc celsius degreec degreesc degreecelsius degreescelsius degcelsius centigrade °c",
    "degF degf fahrenheit degreef degreesf degreefahrenheit degreesfahrenheit °f",
    "degree deg ° degreenorth degreesnorth degreen degreesn degreeeast degreeseast degreee degreese",
    "m meter metre",
    "km kilometer kilometre",
    "cm centimeter centimetre",
    "mm millimeter millimetre",
    "s sec second",
    "min minute",
    "h hr hour",
    "d day",
    "yr year",
    "g gram",
    "kg kilogram",
    "mol mole",
    "Pa pa pascal",
    "hPa hpa hectopascal mb mbar millibar",
    "W watt",
    "J joule",
    "N newton",
    "% percent",
    "psu pss pss-78",
    "1 none unitless dimensionless fraction -"};

/// A name that is not listed is its own symbol, in its own case: `Mm` is not `mm`.
std::string symbol_of(const std::string& name) {
  static const auto symbols = [] {
    std::map<std::string, std::string> table;
    for (const char* line : synonyms) {
      const std::vector<std::string> names = split(line, " ");
      for (const std::string& other : std::span(names).subspan(1))
        table[other] = table[other + "s"] = names[0];
    }
    return table;
  }();
  std::string plain = lower_case(name);
  std::erase_if(plain, [](char letter) { return letter == ' ' || letter == '_'; });
  const auto found = symbols.find(plain);
  return found == symbols.end() ? name : found->second;
}

/// The power of each symbol, and the product of all plain numbers.
struct Product {
  std::map<std::string, int> powers;
  double factor = 1;

  void multiply(const std::string& word, int sign) {
    double number = 0;
    const char* end = word.data() + word.size();
    if (const auto [stop, error] = std::from_chars(word.data(), end, number);
        error == std::errc() && stop == end) {
      factor = sign > 0 ? factor * number : factor / number;
      return;
    }
    for (const std::string& part : split(word, ".")) {
      std::size_t length = part.find_last_not_of("0123456789") + 1;
      if (length > 0 && length < part.size() && part[length - 1] == '-') --length;
      std::int8_t power = 1;
      if (std::from_chars(part.data() + length, part.data() + part.size(), power).ec != std::errc())
        length = part.size();
      const std::string symbol = symbol_of(part.substr(0, length));
      if (symbol != "1" && (powers[symbol] += sign * power) == 0) powers.erase(symbol);
    }
  }

  bool operator==(const Product&) const = default;
};

Product product_of(const std::string& units) {
  Product product;
  const std::string whole = symbol_of(units) + " ";
  std::string word;
  // A slash divides by the next word, or by all that the next brackets hold.
  std::vector<int> signs{1};
  int next = 1;
  for (std::size_t at = 0; at < whole.size(); ++at) {
    if (whole.compare(at, 2, "**") == 0) {
      ++at;
    } else if (std::string_view(" */()").find(whole[at]) != std::string_view::npos) {
      if (!word.empty()) product.multiply(std::exchange(word, {}), signs.back() * std::exchange(next, 1));
      if (whole[at] == '/') next = -1;
      if (whole[at] == '(') signs.push_back(signs.back() * std::exchange(next, 1));
      if (whole[at] == ')' && signs.size() > 1) signs.pop_back();
    } else if (whole[at] != '^') {
      word += whole[at];
    }
  }
  return product;
}

/// Outside a calendar of equal months, those who count months or years mean the calendar's own. One such
/// count turns into another only if both start at the same place in a month.
std::optional<Conversion> between_months(const std::string& from, const std::string& to,
                                         const std::string& calendar) {
  const auto read = [&](const std::string& units) -> std::optional<std::pair<int, Date>> {
    const std::size_t space = std::min(units.find(' '), units.size());
    const std::string unit = lower_case(units.substr(0, space));
    const int months = unit == "month" || unit == "months" ? 1 : unit == "year" || unit == "years" ? 12 : 0;
    const std::optional<TimeUnits> days = TimeUnits::read("days" + units.substr(space), calendar);
    if (months == 0 || !days) return std::nullopt;
    Date start = days->calendar().date_of(days->epoch());
    if (start.year < 0 && !days->calendar().has({.year = 0})) ++start.year;
    return std::pair(months, start);
  };
  const auto a = read(from), b = read(to);
  if (!a || !b || a->second.day != b->second.day || a->second.microsecond != b->second.microsecond)
    return std::nullopt;
  const Index months = 12 * (a->second.year - b->second.year) + a->second.month - b->second.month;
  return Conversion{static_cast<long double>(a->first), static_cast<long double>(months),
                    static_cast<long double>(b->first)};
}

std::optional<Conversion> between_times(const TimeUnits& from, const TimeUnits& to) {
  const auto is_gregorian = [](const TimeUnits& units) {
    const Calendar::Kind kind = units.calendar().kind();
    return kind == Calendar::Kind::standard || kind == Calendar::Kind::proleptic_gregorian;
  };
  Conversion conversion{static_cast<long double>(from.nanoseconds_each()), 0,
                        static_cast<long double>(to.nanoseconds_each())};
  Moment shift = from.epoch() - to.epoch();
  if (from.calendar() != to.calendar()) {
    if (!is_gregorian(from) || !is_gregorian(to)) return std::nullopt;
    const Date reform{1582, 10, 15};
    shift += to.calendar().moment_of(reform) - from.calendar().moment_of(reform);
    conversion.earliest = from.number_of(from.calendar().moment_of(reform));
  }
  conversion.shift = static_cast<long double>(shift * 1000);
  // Dividing first keeps a whole number whole, however large.
  if (from.nanoseconds_each() % to.nanoseconds_each() == 0 && shift * 1000 % to.nanoseconds_each() == 0)
    conversion = {conversion.factor / conversion.divisor, conversion.shift / conversion.divisor, 1,
                  conversion.earliest};
  return conversion;
}

}  // namespace

bool same_units(const std::string& a, const std::string& b) {
  return a == b || (!counts_from_a_date(a) && !counts_from_a_date(b) && product_of(a) == product_of(b));
}

bool is_temperature(const std::string& units) {
  const std::string symbol = symbol_of(units);
  return symbol == "K" || symbol == "degC" || symbol == "degF";
}

bool counts_from_a_date(const std::string& units) {
  return lower_case(units).find(" since ") != std::string::npos || TimeUnits::read(units, "").has_value();
}

std::optional<Conversion> conversion_between(const Attributes& from, const Attributes& to) {
  const std::string a = text_attribute(from, "units"), b = text_attribute(to, "units");
  const std::string calendar = usual_calendar_name(text_attribute(from, "calendar")),
                    other_calendar = usual_calendar_name(text_attribute(to, "calendar"));
  if (a == b && calendar == other_calendar) return Conversion{};
  const auto x = TimeUnits::read(a, calendar), y = TimeUnits::read(b, other_calendar);
  if (x && y) return between_times(*x, *y);
  if (calendar != other_calendar) return std::nullopt;
  if (counts_from_a_date(a) || counts_from_a_date(b)) return between_months(a, b, calendar);
  return a.empty() || b.empty() || same_units(a, b) ? std::optional(Conversion{}) : std::nullopt;
}

}  // namespace slope::detail

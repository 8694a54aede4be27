#include "coordinates/dates.hpp"

#include <algorithm>
#include <iomanip>

#include "core/text.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

constexpr Index microseconds_per_minute = 60 * microseconds_per_second;

/// Takes words and numbers from the front of a text.
class Reader {
 public:
  explicit Reader(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }
  std::size_t digits() const { return std::min(rest_.find_first_not_of("0123456789"), rest_.size()); }

  bool take(std::string_view word) {
    const bool found = rest_.starts_with(word);
    if (found) rest_.remove_prefix(word.size());
    return found;
  }

  bool take_blanks() {
    const bool found = take(" ");
    while (take(" ")) continue;
    return found;
  }

  /// Of up to `most` digits. Where there is none, it gives 0 and `is_sound` becomes false.
  Index number(std::size_t most) {
    const std::size_t count = std::min(digits(), most);
    is_sound &= count > 0;
    Index value = 0;
    for (const char digit : rest_.substr(0, count)) value = 10 * value + (digit - '0');
    rest_.remove_prefix(count);
    return value;
  }

  /// A field of two digits that follows `separator`, or in a packed date follows at once.
  std::optional<Index> field(std::string_view separator, bool is_packed) {
    return (is_packed ? digits() > 0 : take(separator)) ? std::optional(number(2)) : std::nullopt;
  }

  bool is_sound = true;

 private:
  std::string_view rest_;
};

struct Clock {
  Index microsecond = 0;
  /// That of its last field.
  Index length = microseconds_per_hour;
};

Clock read_clock(Reader& reader) {
  const bool is_packed = reader.digits() > 2;
  const Index hour = reader.number(2);
  const std::optional<Index> minute = reader.field(":", is_packed);
  const std::optional<Index> second = minute ? reader.field(":", is_packed) : std::nullopt;
  // The calendar judges a 61st second, which can only end a day.
  reader.is_sound &= hour < 24 && minute < 60 && second < (hour == 23 && minute == 59 ? 61 : 60);
  Clock clock{hour * microseconds_per_hour + minute.value_or(0) * microseconds_per_minute +
              second.value_or(0) * microseconds_per_second};
  if (minute) clock.length = second ? microseconds_per_second : microseconds_per_minute;
  if (second && reader.take(".")) {
    while (reader.digits() > 0) {
      const Index digit = reader.number(1);
      if (clock.length > 1) clock.microsecond += digit * (clock.length /= 10);
    }
  }
  return clock;
}

/// How far a zone such as `Z`, `UTC`, `-6:00` or `+0530` is ahead of Greenwich. Its `+` may be left out.
Index read_zone(Reader& reader) {
  reader.take_blanks();
  for (const char* name : {"z", "utc", "gmt"}) reader.take(name);
  if (reader.at_end()) return 0;
  const Index sign = reader.take("-") ? -1 : 1;
  if (sign > 0) reader.take("+");
  const bool is_packed = reader.digits() > 2;
  const Index hours = reader.number(reader.digits() == 3 ? 1 : 2);
  const Index minutes = reader.field(":", is_packed).value_or(0);
  reader.is_sound &= hours < 24 && minutes < 60;
  return sign * (hours * microseconds_per_hour + minutes * microseconds_per_minute);
}

}  // namespace

std::optional<Period> read_date(std::string_view text, const Calendar& calendar) {
  std::string plain;
  for (const std::string& word : split(lower_case(std::string(text)), " \t\n"))
    plain += (plain.empty() ? "" : " ") + word;
  Reader reader(plain);
  const bool is_negative = reader.take("-");
  const bool is_packed = !is_negative && reader.digits() == 8 && !plain.substr(8).starts_with('-');
  const Index year = reader.number(is_packed ? 4 : 12);
  const std::optional<Index> month = reader.field("-", is_packed);
  const std::optional<Index> day = month ? reader.field("-", is_packed) : std::nullopt;
  Date date{is_negative ? -year : year, static_cast<int>(month.value_or(1)),
            static_cast<int>(day.value_or(1))};

  std::optional<Clock> clock;
  if (day && (reader.take("t") || (reader.take_blanks() && reader.digits() > 0))) clock = read_clock(reader);
  if (clock) date.microsecond = clock->microsecond;
  const Index zone = day ? read_zone(reader) : 0;
  if (!reader.is_sound || !reader.at_end() || !calendar.has(date)) return std::nullopt;

  const Moment start = calendar.moment_of(date);
  const Date next = day     ? calendar.next_day(date)
                    : month ? calendar.next_month(date)
                            : calendar.next_year(date);
  return Period{start - zone, (clock ? start + clock->length : calendar.moment_of(next)) - zone};
}

std::string date_text(const Date& date) {
  const auto padded = [](Index number, int width) {
    return text(std::setfill('0'), std::setw(width), number);
  };
  std::string result = text(date.year < 0 ? "-" : "", padded(std::abs(date.year), 4), "-",
                            padded(date.month, 2), "-", padded(date.day, 2));
  const Index minutes = std::min<Index>(date.microsecond / microseconds_per_minute, 24 * 60 - 1);
  const Index rest = date.microsecond - minutes * microseconds_per_minute;
  if (date.microsecond > 0) result += text("T", padded(minutes / 60, 2), ":", padded(minutes % 60, 2));
  if (rest > 0) result += ":" + padded(rest / microseconds_per_second, 2);
  if (rest % microseconds_per_second > 0) result += "." + padded(rest % microseconds_per_second, 6);
  return result;
}

}  // namespace slope::detail

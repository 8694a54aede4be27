#include "join/comparison.hpp"

#include <algorithm>
#include <cfloat>
#include <cstring>
#include <numeric>
#include <tuple>

#include "coordinates/decoding.hpp"
#include "labels/block_coordinates.hpp"
#include "labels/coordinate_numbers.hpp"
#include "storage/cells/chunk_cache.hpp"

namespace slope::detail {
namespace {

/// Cells of a coordinate that are compared at once.
constexpr Index piece_cells = 256 << 10;

bool is_text(const Coordinate& coordinate) { return coordinate.text != Coordinate::Text::none; }

/// Files on one grid share the nodes of their small coordinates.
bool same_cells(const Coordinate& a, const Coordinate& b) {
  return a.values == b.values && std::ranges::equal(a.axes, b.axes, [](const auto& x, const auto& y) {
           return x.start == y.start && x.count == y.count && x.step == y.step;
         });
}

/// Without their padding.
std::vector<std::string> texts_of(const Coordinate& coordinate) {
  const bool is_padded = !coordinate.axes.empty() && coordinate.axes.back().along == Coordinate::Axis::own;
  const Index width = is_padded ? coordinate.axes.back().count : 1;
  const std::vector<std::byte> bytes = coordinate.bytes();
  std::vector<std::string> texts;
  for (Index at = 0; at < std::ssize(bytes); at += width) {
    const auto* letters = reinterpret_cast<const char*>(&bytes[at]);
    std::string& text = texts.emplace_back(letters, strnlen(letters, width));
    text.erase(text.find_last_not_of(' ') + 1);
  }
  return texts;
}

/// Tells a rounding error from another place.
class Tolerance {
 public:
  Tolerance(const Part& a, const Part& b) : are_longitudes_(is_longitude(a.owner->attributes)) {
    for (const Coordinate* coordinate : {a.coordinate, b.coordinate}) {
      const Type type = coordinate->values->type();
      const bool is_packed = find_attribute(coordinate->attributes, "scale_factor") != nullptr;
      if (type == Type::f32 || is_packed) epsilon_ = FLT_EPSILON;
      if (type == Type::f64) epsilon_ = std::max(epsilon_, DBL_EPSILON);
    }
  }

  /// Both are dense cells of `shape`.
  bool agree(const std::vector<double>& ours, const std::vector<double>& theirs, const Coords& shape) const {
    // A grid that was worked out from its ends has their error everywhere, at 0 too.
    double size = are_longitudes_ ? 360 : 0;
    for (const double number : ours)
      if (std::isfinite(number)) size = std::max(size, std::abs(number));
    for (Index n = 0; n < std::ssize(ours); ++n) {
      if (ours[n] == theirs[n] || (std::isnan(ours[n]) && std::isnan(theirs[n]))) continue;
      if (!(distance(ours[n], theirs[n]) <= allowed(size, cell_size(ours, shape, n)))) return false;
    }
    return true;
  }

 private:
  double distance(double a, double b) const {
    return std::abs(are_longitudes_ ? std::remainder(a - b, 360) : a - b);
  }

  /// The furthest of the next cells along each axis.
  double cell_size(const std::vector<double>& numbers, const Coords& shape, Index n) const {
    double furthest = 0;
    for (Index axis = shape.axes() - 1, stride = 1; axis >= 0; stride *= shape[static_cast<int>(axis--)]) {
      const Index length = shape[static_cast<int>(axis)];
      if (length < 2) continue;
      const Index neighbour = n / stride % length + 1 < length ? n + stride : n - stride;
      furthest = std::max(furthest, distance(numbers[n], numbers[neighbour]));
    }
    return furthest;
  }

  double allowed(double size, double cell) const {
    if (cell == 0 || epsilon_ == 0) return epsilon_ * size;
    // A double may have been a float once, but then must still tell its cells well apart.
    return std::min(4 * FLT_EPSILON * size, cell * (epsilon_ == FLT_EPSILON ? 0.1 : 0.01));
  }

  bool are_longitudes_;
  /// Of the coarser type; 0 for two of integers.
  double epsilon_ = 0;
};

/// The positions of the values, from the least to the greatest.
template <class T>
std::vector<Index> rising(const std::vector<T>& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](Index a, Index b) { return std::tie(values[a], a) < std::tie(values[b], b); });
  return order;
}

/// Where in `theirs` the value is that has the same place among them as each of `ours` has.
template <class T>
std::vector<Index> matching_places(const std::vector<T>& ours, const std::vector<T>& theirs) {
  const std::vector<Index> a = rising(ours), b = rising(theirs);
  std::vector<Index> places(a.size());
  for (std::size_t n = 0; n < a.size(); ++n) places[a[n]] = b[n];
  return places;
}

template <class T>
std::vector<T> picked(const std::vector<T>& values, const std::vector<Index>& places) {
  std::vector<T> result;
  for (const Index place : places) result.push_back(values[place]);
  return result;
}

}  // namespace

bool same_encoding(const Part& a, const Part& b) {
  const auto packing_agrees = [](const Coordinate& x, const Coordinate& y) {
    return std::ranges::all_of(x.attributes, [&](const Attribute& attribute) {
      const Attribute* other = find_attribute(y.attributes, attribute.name);
      return !describes_packing(attribute.name) || (other != nullptr && same_value(attribute, *other));
    });
  };
  const Coordinate &x = *a.coordinate, &y = *b.coordinate;
  const std::optional<Conversion> conversion = conversion_between(b.owner->attributes, a.owner->attributes);
  return x.values->type() == y.values->type() && packing_agrees(x, y) && packing_agrees(y, x) && conversion &&
         !conversion->changes_numbers() && std::isinf(conversion->earliest);
}

bool same_values(const Part& first, const Part& other) {
  const Coordinate &ours = *first.coordinate, &theirs = *other.coordinate;
  if (is_text(ours) || is_text(theirs))
    return is_text(ours) == is_text(theirs) && texts_of(ours) == texts_of(theirs);
  const Coords shape = ours.shape();
  const auto conversion = conversion_between(other.owner->attributes, first.owner->attributes);
  if (shape != theirs.shape() || !conversion) return false;
  const bool is_encoded_alike = same_encoding(first, other);
  if (shape.product() == 0 || (is_encoded_alike && same_cells(ours, theirs))) return true;
  // No double holds every one of these, and they have no rounding errors.
  if (const Type type = ours.values->type(); is_encoded_alike && (type == Type::i64 || type == Type::u64))
    return ours.bytes() == theirs.bytes();

  const ReadScope reading;
  const Tolerance tolerance(first, other);
  const Grid pieces(Box::whole(shape), contiguous_piece(shape, piece_cells));
  for (Index n = 0; n < pieces.size(); ++n) {
    std::vector<double> numbers = numbers_of(theirs, pieces[n]);
    for (double& number : numbers) {
      if (number < conversion->earliest) return false;
      if (conversion->changes_numbers()) number = static_cast<double>((*conversion)(number));
    }
    const std::vector<double> wanted = numbers_of(ours, pieces[n]);
    if (tolerance.agree(wanted, numbers, pieces[n].shape)) continue;
    // Where an axis runs the other way, so may the two edges of each cell.
    if (ours.role != Coordinate::Role::bounds || shape.axes() == 0 || pieces[n].shape[-1] != 2) return false;
    for (std::size_t at = 0; at < numbers.size(); at += 2) std::swap(numbers[at], numbers[at + 1]);
    if (!tolerance.agree(wanted, numbers, pieces[n].shape)) return false;
  }
  return true;
}

bool is_mirrored(const Coordinate& first, const Coordinate& other) {
  const Coords shape = first.shape();
  if (is_text(first) || is_text(other) || shape != other.shape() || shape.product() == 0) return false;
  // Bit n of a corner's number says that it lies at the far end of axis n.
  const auto corners_of = [&](const Coordinate& coordinate) {
    std::vector<double> corners;
    for (unsigned corner = 0; corner < 1U << shape.axes(); ++corner) {
      Box cell = Box::whole(Coords::all(shape.axes(), 1));
      for (int axis = 0; axis < shape.axes(); ++axis)
        cell.start[axis] = (corner >> axis & 1) * (shape[axis] - 1);
      corners.push_back(numbers_of(coordinate, cell)[0]);
    }
    return corners;
  };
  const std::vector<double> ours = corners_of(first), theirs = corners_of(other);
  const double near = (std::ranges::max(ours) - std::ranges::min(ours)) * 1e-4;
  const auto matches = [&](std::size_t mirror) {
    for (std::size_t corner = 0; corner < ours.size(); ++corner)
      if (!(std::abs(ours[corner] - theirs[corner ^ mirror]) <= near)) return false;
    return true;
  };
  for (std::size_t mirror = 1; mirror < ours.size() && !matches(0); ++mirror)
    if (matches(mirror)) return true;
  return false;
}

std::vector<Index> other_order(const Coordinate& first, const Coordinate& other) {
  const Index length = first.shape()[0];
  if (length < 2 || other.shape()[0] != length || is_text(first) != is_text(other) ||
      same_values({&first}, {&other}))
    return {};
  if (is_text(first)) {
    const std::vector<std::string> ours = texts_of(first), theirs = texts_of(other);
    if (ours.size() != theirs.size()) return {};
    const std::vector<Index> places = matching_places(ours, theirs);
    return picked(theirs, places) == ours ? places : std::vector<Index>{};
  }
  const std::vector<double> ours = numbers_of(first), theirs = numbers_of(other);
  const auto is_missing = [](double number) { return std::isnan(number); };
  if (std::ssize(ours) != length || std::ssize(theirs) != length || std::ranges::any_of(ours, is_missing) ||
      std::ranges::any_of(theirs, is_missing))
    return {};
  // The circle is cut between two of the first's longitudes, so that rounding takes none across the cut.
  const auto keys = [&](std::vector<double> numbers) {
    const double cut = ours[0] + std::remainder(ours[1] - ours[0], 360) / 2;
    if (is_longitude(first.attributes) && std::isfinite(cut))
      for (double& number : numbers)
        if (std::isfinite(number)) number -= 360 * std::floor((number - cut) / 360);
    return numbers;
  };
  std::vector<Index> places = matching_places(keys(ours), keys(theirs));
  if (!std::ranges::is_sorted(places) &&
      Tolerance({&first}, {&other}).agree(ours, picked(theirs, places), {length}))
    return places;
  // On another grid, but still with north and south exchanged.
  const auto falls = [](const std::vector<double>& numbers) {
    return std::ranges::is_sorted(numbers, std::greater());
  };
  if (std::ranges::is_sorted(ours) == falls(ours) || std::ranges::is_sorted(theirs) == falls(theirs) ||
      falls(ours) == falls(theirs))
    return {};
  std::iota(places.rbegin(), places.rend(), 0);
  return places;
}

}  // namespace slope::detail

#include "ops/statistics/rounds.hpp"

#include <algorithm>
#include <numeric>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

/// The state of one thread's round shares a core's cache with a tile.
constexpr double cached_state_bytes = 384 << 10;
/// A shared round of this much state has enough cells for all threads.
constexpr double ample_state_bytes = 16 << 20;
/// A file is read a third slower in runs of the first length than of the second. Longer ones cost cache.
constexpr Index short_run_bytes = 24 << 10, long_run_bytes = 96 << 10;
/// Fewer slots than this for each thread are not worth dividing a result by.
constexpr Index slots_per_worker = 8192;

/// The other half is for tiles.
double work_room() { return static_cast<double>(allowance(Use::work)) / 2; }

class Sizer {
 public:
  Sizer(std::span<const Family> families, const PlanRequest& request)
      : families_(families), selection_(families[0].selection), request_(request) {}

  double bytes(const Coords& round) const {
    double total = 0;
    for (const Family& family : families_)
      total += family.recipe.bytes(round.product(),
                                   family.recipe.keeps_cells() ? selection_.most_cells(round) : 0);
    return total;
  }

  Index count(const Coords& round) const { return Grid(Box::whole(selection_.slots()), round).size(); }
  Coords one_slot() const { return Coords::all(selection_.slots().axes(), 1); }

  /// The least round whose cells are whole chunks. Unless it is `exact`, neighbours may share a few of them.
  Coords unit(bool exact, Index run_bytes = short_run_bytes) const {
    const Coords chunk = request_.file_chunk.empty()
                             ? contiguous_piece(request_.shape, run_bytes / request_.cell_bytes)
                             : request_.file_chunk;
    Coords unit = selection_.slots();
    for (int axis = 0; axis < unit.axes(); ++axis) {
      const Index halo = request_.in_bands ? 0 : 2 * request_.reach[axis];
      const Index least =
          chunk[axis] > 1 || halo > 0 ? round_up(std::max(chunk[axis], halo), chunk[axis]) : 1;
      const bool aligns = exact && request_.whole_chunks;
      Index wanted = unit[axis];
      if (!selection_.is_keyed(axis)) {
        const Index width = selection_.width(axis);
        wanted = aligns ? least / std::gcd(least, width) : ceil_div(least, width);
      } else if (!selection_.groups()->order.empty() && least == 1 && can_pick_members(axis)) {
        wanted = 1;
      } else if (selection_.groups()->is_in_order && !aligns) {
        wanted = ceil_div(least, std::max<Index>(request_.shape[axis] / unit[axis], 1));
      }
      unit[axis] = std::min(unit[axis], wanted);
    }
    return unit;
  }

  /// Halves the slower axes first, so that runs stay long; but groups last, where each round reads them all.
  Coords shrunk(Coords round, const Coords& least, double room) const {
    std::vector<int> axes(round.axes());
    std::iota(axes.begin(), axes.end(), 0);
    if (selection_.groups() != nullptr && !selection_.groups()->is_in_order)
      std::rotate(axes.begin() + selection_.group_axis(), axes.begin() + selection_.group_axis() + 1,
                  axes.end());
    for (const int axis : axes)
      while (round[axis] > least[axis] && bytes(round) > room)
        round[axis] = std::max(ceil_div(round[axis], 2), least[axis]);
    return round;
  }

  /// Doubles the faster axes first, while at least `fewest` rounds remain.
  Coords grown(Coords round, const Coords& most, double room, Index fewest) const {
    for (int axis = round.axes() - 1; axis >= 0; --axis) {
      for (Coords next = round; round[axis] < most[axis]; round = next) {
        next[axis] = std::min(2 * round[axis], most[axis]);
        if (bytes(next) > room || count(next) < fewest) return round;
      }
    }
    return round;
  }

 private:
  bool can_pick_members(int axis) const {
    return selection_.groups()->is_in_order ||
           (!request_.distribution && (request_.whole_chunks || axis + 1 < request_.shape.axes()));
  }

  std::span<const Family> families_;
  const Selection& selection_;
  const PlanRequest& request_;
};

struct Workers {
  /// Ranks may differ in their threads, and must all come to the same choice.
  Index threads = comm::max(settings().threads), all = threads * comm::ranks();
  double room_each = work_room() / static_cast<double>(threads);
};

Index cells_per_slot(const Selection& selection) {
  return selection.input().product() / selection.slots().product();
}

/// Whether it is cheaper for ranks to send each other state than cells.
bool stays_with_cells(const Selection& selection, const PlanRequest& request, const Workers& workers) {
  return comm::ranks() > 1 && request.distribution && cells_per_slot(selection) >= 16 * workers.all;
}

Rounds shared(const Coords& shape, double bytes) {
  Rounds rounds{shape, true};
  comm::together([&] {
    if (bytes > work_room())
      rounds.claim = Reservation::demand(static_cast<Index>(bytes - work_room()), "a statistic");
  });
  return rounds;
}

}  // namespace

Index spare_held_bytes() {
  Index bytes = allowance(Use::held);
  while (bytes > 0 && !Reservation::attempt(bytes)) bytes -= ceil_div(bytes, 16);
  return comm::min(bytes);
}

std::optional<Rounds> choose_rounds(std::span<const Family> families, const PlanRequest& request) {
  const Sizer sizer(families, request);
  const Selection& selection = families[0].selection;
  const Workers workers;
  const Index fewest = workers.all > 1 ? 4 * workers.all : 1;
  Coords unit = sizer.unit(true);
  for (Index run = long_run_bytes; request.reads_file && run > short_run_bytes; run /= 2) {
    if (sizer.count(sizer.unit(true, run)) < fewest) continue;
    unit = sizer.unit(true, run);
    break;
  }

  if (!stays_with_cells(selection, request, workers) && !(request.in_bands && workers.all > 1)) {
    // Groups that are scattered over the cells would have each round read them all.
    Coords least = request.whole_chunks ? unit : sizer.one_slot();
    if (selection.groups() != nullptr) least[selection.group_axis()] = unit[selection.group_axis()];
    const Coords own = sizer.shrunk(unit, least, workers.room_each);
    const bool has_few_cells = cells_per_slot(selection) < 4 * workers.threads;
    if (sizer.bytes(own) <= workers.room_each && (sizer.count(own) >= fewest || has_few_cells))
      return Rounds{
          sizer.grown(own, selection.slots(), std::min(cached_state_bytes, workers.room_each), fewest)};
  }

  const double room = work_room() + static_cast<double>(spare_held_bytes());
  unit = sizer.shrunk(unit, request.whole_chunks ? sizer.unit(false) : sizer.one_slot(), room);
  if (sizer.bytes(unit) > room) {
    if (request.whole_chunks) return std::nullopt;
    refuse(
        Use::held,
        static_cast<Index>(sizer.bytes(unit)) + allowance(Use::held) - static_cast<Index>(room - work_room()),
        text("one result of ", name_of(families[0].recipe.statistics()[0].kind), ", of ",
             selection.most_cells(unit), " cells,"));
  }
  unit = sizer.grown(unit, selection.slots(), std::min(ample_state_bytes, work_room()), 1);
  return shared(unit, sizer.bytes(unit));
}

std::optional<Rounds> one_round(std::span<const Family> families) {
  double bytes = 0;
  for (const Family& family : families)
    bytes += family.recipe.bytes(family.selection.slots().product(), family.selection.input().product());
  // Half of what is spare is left for the results.
  if (bytes > work_room() + static_cast<double>(spare_held_bytes()) / 2) return std::nullopt;
  return shared({}, bytes);
}

bool suits_any_box(const Family& family, const PlanRequest& request) {
  const Sizer sizer({&family, 1}, request);
  const Selection& selection = family.selection;
  const Workers workers;
  if (selection.groups() != nullptr || sizer.bytes(sizer.one_slot()) > workers.room_each) return false;
  if (cells_per_slot(selection) <= 1) return true;
  if (request.in_bands || stays_with_cells(selection, request, workers)) return false;
  if (cells_per_slot(selection) >= 4 * workers.threads &&
      selection.slots().product() < slots_per_worker * workers.all)
    return false;
  if (family.cells->profile().background && cells_per_slot(selection) >= 16 * workers.all) return false;
  // A pass cuts the result as suits its output, so all chunks that one index of its first axis takes stay
  // decoded.
  Coords layer = selection.slots();
  for (int axis = 0; axis < layer.axes(); ++axis) {
    if (layer[axis] == 1) continue;
    layer[axis] = sizer.unit(true)[axis];
    break;
  }
  return !request.whole_chunks ||
         selection.most_cells(layer) * request.cell_bytes <= request.decoded_bytes / 4 / workers.threads;
}

Coords rounds_within(const Coords& slots, const Family& family, const PlanRequest& request) {
  const Sizer sizer({&family, 1}, request);
  const double room = work_room() / settings().threads;
  const Coords unit = intersect(Box::whole(sizer.unit(false)), Box::whole(slots)).shape;
  return sizer.grown(sizer.shrunk(unit, sizer.one_slot(), room), slots, std::min(cached_state_bytes, room),
                     1);
}

}  // namespace slope::detail

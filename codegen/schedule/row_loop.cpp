#include "codegen/schedule/row_loop.hpp"

#include <algorithm>
#include <bit>

#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/row_ends.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/guard.hpp"

namespace slope::ir {
namespace {

/// A conveyor overlaps reading, computing and writing best when it gets about this many bytes at a time.
constexpr int conveyed_bytes = 512;

/// The cells whose lookups are asked for together.
constexpr int prefetched_cells = 256;

/// How many values of a result lie side by side for each cell of a row.
Index interleaved(const Result& result) {
  return result.block.empty() ? std::max<Index>(result.channels, 1) : result.block.back();
}

/// How far each row of a result's block lies from the first, in cells.
std::vector<Expr> rows_of_block(const Result& result, Index number) {
  std::vector<Expr> rows{index(0)};
  for (Index axis = -std::ssize(result.block); axis < -1; ++axis) {
    const Expr stride =
        field(Type::i64, field(Type::pointer, tile(), "outputs", index(number)), "extent", index(axis));
    std::vector<Expr> more;
    for (const Expr row : rows)
      for (Index k = 0; k < result.block[result.block.size() + axis]; ++k)
        more.push_back(add(row, multiply(stride, index(k))));
    rows = more;
  }
  return rows;
}

class RowLoop {
 public:
  RowLoop(Nest& nest, const Stage& stage, Blocking blocking, Place place)
      : nest_(nest), kernel_(nest.kernel), stage_(stage), blocking_(blocking), place_(std::move(place)) {}

  Block run(const std::vector<Expr>& listed) {
    choose_columns();
    pad_inputs();
    // The last row comes first, so that one which is not wanted is overwritten by one that is.
    for (int row = blocking_.rows - 1; row >= 0; --row)
      stage_.buffers.empty() ? add_outlets(listed, row) : add_buffer_rows(row);

    const Expr origin = is_constant(place_.step, 1) ? of_tile("start", -1) : index(0);
    before_.push_back({.what = Do::object,
                       .target = strips_,
                       .values = {begin_, end_, origin},
                       .of = {"Strips", std::nullopt, {blocking_.lanes}}});
    Block strip{{Do::let, first_, {field(Type::i64, strips_, "first")}},
                {Do::let, last_, {field(Type::i64, strips_, "last")}}};
    const bool prefetches = add_prefetches(strip);
    strip.insert(strip.end(), strip_starts_.begin(), strip_starts_.end());
    strip.push_back({.what = Do::columns,
                     .target = place_.column,
                     .values = {first_, last_, index(blocking_.lanes), subtract(end_, begin_)},
                     .body = vector_turn(),
                     .location = stage_.location});
    strip.insert(strip.end(), strip_ends_.begin(), strip_ends_.end());
    Expr most =
        invoke(Type::i64, "longest_strip", {tile(), index(stage_.buffers.empty() ? conveyed_cells() : 0)});
    if (prefetches) most = min(most, index(prefetched_cells));
    before_.push_back(
        {Do::repeat, nullptr, {method(Type::boolean, strips_, "next", {most})}, std::move(strip)});
    before_.insert(before_.end(), after_.begin(), after_.end());
    return std::move(before_);
  }

 private:
  /// Where `count` of the values of one row go.
  struct Destination {
    int row;
    Expr place;
    std::size_t first_value, count;
  };

  Expr fresh(Type type, const std::string& wish, bool changes = false) const {
    return variable(type, nest_.names.fresh(wish), changes);
  }

  Expr ends_of_buffer() const {
    const auto ends = stage_.buffers.empty() ? nest_.ends.end() : nest_.ends.find(stage_.buffers[0]);
    return ends != nest_.ends.end() ? ends->second : nullptr;
  }

  void choose_columns() {
    place_.column = intern({Op::variable, Type::i64, {}, 0, 0, nest_.names.fresh("j"), true});
    const Halo reach = with_axes(stage_.reach, 1);
    if (stage_.buffers.empty()) {
      place_.step = kernel_.last_step == 0 ? of_tile("step", -1) : index(kernel_.last_step);
      end_ = of_tile("shape", -1);
    } else if (const Expr ends = ends_of_buffer()) {
      begin_ = method(Type::i64, ends, "first");
      end_ = method(Type::i64, ends, "last");
    } else {
      begin_ = unary(Op::negate, without_traps(reach.before[0]));
      end_ = add(method(Type::i64, tile(), "span", {index(-1)}), without_traps(reach.after[0]));
    }
  }

  void pad_inputs() {
    if (nest_.ends.empty()) return;
    for (int row = 0; row < blocking_.rows; ++row) {
      for (const Expr load : rows_to_copy(kernel_, stage_)) {
        const auto ends = nest_.ends.find(load->value);
        const Expr plain = nest_.rows.row_of(stage_, load, place_, row);
        if (ends == nest_.ends.end() || place_.padded.contains(plain)) continue;
        const std::string& name = kernel_.sources[load->value].name;
        const Expr copy = fresh(Type::pointer, name + "_copy", true),
                   padded = fresh(Type::pointer, name + "_padded");
        before_.push_back({.what = Do::object, .target = copy, .of = {"RowCopy", load->type}});
        before_.push_back({Do::let, padded, {method(Type::pointer, ends->second, "padded", {plain, copy})}});
        place_.padded[plain] = padded;
      }
    }
  }

  void add_buffer_rows(int row) {
    for (std::size_t n = 0; n < stage_.buffers.size(); ++n) {
      const int buffer = stage_.buffers[n];
      const Expr start = nest_.rows.row_for(buffer, place_, row);
      const Type type = stored(kernel_.sources[buffer].type);
      destinations_.push_back(
          {row, intern({Op::read, type, {start, index(0), index(1), place_.column}}), n, 1});
      if (ends_of_buffer() != nullptr)
        after_.push_back(call_of(method(Type::boolean, nest_.ends.at(buffer), "pad", {start})));
    }
  }

  /// A prefetch does not wait for its line, so a loop of them keeps more misses under way than the gathers
  /// do.
  bool add_prefetches(Block& strip) const {
    std::map<Index, std::vector<Expr>> by_source;
    for (const Expr e : nodes_of(stage_.values, is_no_loop))
      if (e->op == Op::lookup) by_source[e->value].push_back(e);
    for (const auto& [source, lookups] : by_source) {
      Place place = place_;
      place.column = intern({Op::variable, Type::i64, {}, 0, 0, nest_.names.fresh("j"), true});
      Statement loop{
          Do::columns, place.column, {first_, last_, index(blocking_.lanes), subtract(end_, begin_)}};
      const std::vector<Expr> cells = nest_.rows.roots_at({"", {}, lookups}, place, 1)[0];
      for (const Expr e : nodes_of(cells, [](Expr e) { return e->op != Op::gather && is_no_loop(e); }))
        if (e->op == Op::gather) loop.body.push_back(call_of(invoke(Type::i64, "prefetch", e->args)));
      const Expr size = index(size_of(kernel_.sources[source].type));
      strip.push_back(
          branch(invoke(Type::boolean, "is_large", {input_plane(source), size}), {std::move(loop)}));
    }
    return !by_source.empty();
  }

  int conveyed_cells() const {
    unsigned bytes = 0;
    for (const Expr value : stage_.values) bytes += size_of(value->type);
    return std::clamp(static_cast<int>(std::bit_floor(conveyed_bytes / bytes)), std::max(blocking_.lanes, 32),
                      256);
  }

  void add_outlets(const std::vector<Expr>& listed, int row) {
    std::size_t value = 0;
    for (Index n = 0; const Result& result : kernel_.results) {
      const Expr start =
          method(Type::pointer, nest_.results[n], "row", moved_down(listed, place_.wanted_rows, row));
      const Index group = interleaved(result);
      for (const Expr further : rows_of_block(result, n)) {
        const Expr outlet = fresh(Type::pointer, "outlet", true), strip = fresh(Type::pointer, "strip");
        before_.push_back({.what = Do::object,
                           .target = outlet,
                           .values = {tile(), index(n), start, further},
                           .of = {"Outlet", result.type, {group, blocking_.lanes, conveyed_cells()}}});
        strip_starts_.push_back({Do::let, strip, {method(Type::pointer, outlet, "strip", {strips_})}});
        strip_ends_.push_back(call_of(method(Type::boolean, outlet, "pass", {strips_})));
        const Expr place = intern({Op::read,
                                   stored(result.type),
                                   {strip, multiply(first_, index(-group)), index(group), place_.column}});
        destinations_.push_back({row, place, value, static_cast<std::size_t>(group)});
        value += group;
      }
      ++n;
    }
  }

  /// Stores the roots of each row that begin at number `first`.
  Block stores(const std::vector<std::vector<Expr>>& roots, std::size_t first) const {
    Block block;
    for (const Destination& to : destinations_) {
      Statement& store = block.emplace_back(Statement{Do::store, to.place});
      for (const Expr value : std::span(roots[to.row]).subspan(first + to.first_value, to.count))
        store.values.push_back(value->type == Type::boolean ? intern({Op::cast, Type::u8, {value}}) : value);
    }
    if (kernel_.escapes && stage_.buffers.empty()) {
      const Expr escape = roots[0][first + stage_.values.size() - 1];
      if (!is_constant(escape, 0))
        block.push_back(branch(intern({Op::any, Type::boolean, {escape}}),
                               {call_of(invoke(Type::boolean, "escape", {tile()}))}));
    }
    return block;
  }

  Block vector_turn() const {
    const std::vector<std::vector<Expr>> roots = nest_.rows.roots_at(stage_, place_, blocking_.rows);
    if (!stage_.mirror) return stores(roots, 0);
    Expr all_hold = roots[0].back();
    for (int row = 1; row < blocking_.rows; ++row)
      all_hold = intern({Op::bit_and, Type::boolean, {all_hold, roots[row].back()}});
    Block mirrored = stores(roots, stage_.values.size());
    if (stage_.buffers.empty() && stage_.mirror->skips_cells) {
      const Expr own = method(Type::i64, strips_, "own_cells", {place_.column});
      mirrored.push_back(
          call_of(invoke(Type::boolean, "tally", {tile(), multiply(own, place_.wanted_rows)})));
    }
    const Expr others = intern({Op::bit_or,
                                Type::boolean,
                                {invoke(Type::boolean, "ignores_mirror_values", {}),
                                 intern({Op::complement, Type::boolean, {all_hold}})}});
    Statement choice =
        branch(intern({Op::any, Type::boolean, {others}}), stores(roots, 0), std::move(mirrored));
    if (stage_.mirror->skips_cells) choice.note = "A vector of mirror values needs no neighbours.";
    return {std::move(choice)};
  }

  Nest& nest_;
  const Kernel& kernel_;
  const Stage& stage_;
  Blocking blocking_;
  Place place_;
  /// The columns of the row, and of a strip.
  Expr begin_ = index(0), end_ = nullptr;
  const Expr strips_ = fresh(Type::pointer, "strips", true), first_ = fresh(Type::i64, "first"),
             last_ = fresh(Type::i64, "last");
  std::vector<Destination> destinations_;
  /// What is done before and after the row, and each strip.
  Block before_, after_, strip_starts_, strip_ends_;
};

}  // namespace

Block row_loop(Nest& nest, const Stage& stage, Blocking blocking, Place place,
               const std::vector<Expr>& listed) {
  return RowLoop(nest, stage, blocking, std::move(place)).run(listed);
}

}  // namespace slope::ir

#include "codegen/schedule/vectorise.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <stdexcept>
#include <unordered_map>

#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Cells that lie further apart are gathered, and nearer ones are shuffled out of whole vectors.
constexpr Index longest_shuffled_step = 4;

/// The registers of one value, from its first lane to its last.
using Parts = std::vector<Expr>;

Expr vector_of(Op op, Type type, int lanes, std::vector<Expr> args, Index value = 0) {
  return intern({op, type, std::move(args), value, 0, "", false, lanes});
}

Type mask_for(Type type) { return integer_type(size_of(type), true); }

class Vectoriser {
 public:
  Vectoriser(const Statement& columns, const Unit& unit)
      : column_(columns.target),
        cells_(columns.values[3]),
        lanes_(static_cast<int>(columns.values[2]->value)),
        bytes_(unit.bytes) {
    std::map<int, int> sizes;
    for (const Expr e : nodes_of(expressions_in(columns.body))) {
      if (e->op == Op::loop) slots_ = std::max(slots_, static_cast<int>(LoopParts(e).first.size()));
      if (e->op == Op::carried && e->varying) varying_slots_.emplace(e->value, e->slot);
      if (e->varying && e->type != Type::boolean) ++sizes[size_of(e->type)];
    }
    carried_mask_ = integer_type(
        sizes.empty()
            ? 4
            : std::ranges::max_element(sizes, {}, [](const auto& size) { return size.second; })->first,
        true);
  }

  Block run(const Block& block) {
    Block result;
    for (const Statement& statement : block) {
      if (statement.what == Do::store) {
        add_stores(statement, result);
      } else if (statement.what == Do::branch) {
        prepare(statement.values);
        result.push_back(
            branch(any(statement.values[0]->args[0]), run(statement.body), run(statement.otherwise)));
        result.back().note = statement.note;
      } else if (statement.values[0]->name == "prefetch") {
        prepare(statement.values);
        for (const Expr part : parts_.at(statement.values[0])) result.push_back(call_of(part));
      } else {
        result.push_back(statement);
      }
    }
    return result;
  }

 private:
  int lanes_in_register(Type type) const { return std::min(lanes_, bytes_ / size_of(type)); }

  /// What the lanes of a value hold.
  Type lane_type(Expr e) const {
    if (e->type == Type::boolean) return e->varying ? parts_.at(e)[0]->type : carried_mask_;
    return e->type == Type::pointer ? Type::i64 : e->type;
  }

  template <class Make>
  Parts each_register(Type type, Make&& make) const {
    Parts parts;
    for (int first = 0, count = lanes_in_register(type); first < lanes_; first += count)
      parts.push_back(make(first, count));
    return parts;
  }

  static Expr broadcast(Expr scalar, int lanes) {
    return vector_of(Op::broadcast, scalar->type, lanes, {scalar});
  }

  /// `first`, and the numbers that follow it.
  static Expr counted(Type type, Expr first, int lanes) {
    const Expr numbers = intern({Op::invoke, type, {}, 0, 1, "lane_numbers", false, lanes});
    return is_constant(first, 0) ? numbers
                                 : vector_of(Op::add, type, lanes, {numbers, broadcast(first, lanes)});
  }

  /// `count` lanes from number `first` on.
  static Expr part_of(const Parts& parts, int first, int count) {
    const int each = parts[0]->lanes;
    const Expr part = parts[first / each];
    if (count == each) return part;
    if (count < each) return vector_of(Op::slice, part->type, count, {part}, first % each);
    return vector_of(Op::join, part->type, count,
                     {part_of(parts, first, count / 2), part_of(parts, first + count / 2, count / 2)});
  }

  static bool is_regular(Expr read) {
    return !read->args[1]->varying && is_constant(read->args[2]) &&
           read->args[2]->value <= longest_shuffled_step;
  }

  static Expr read_from(Expr read, int first, int count) {
    std::vector<Expr> args = read->args;
    if (first > 0) args[1] = intern({Op::add, Type::i64, {args[1], index(first * args[2]->value)}});
    if (first > 0 && is_constant(read->args[1]))
      args[1] = index(read->args[1]->value + first * args[2]->value);
    return vector_of(Op::read, read->type, count, std::move(args));
  }

  /// The same of a value that is no condition. What can be made at any size is not cut from larger vectors.
  Expr part_of(Expr e, int first, int count) const {
    if (!e->varying)
      return broadcast(e->type == Type::pointer ? intern({Op::bit_cast, Type::i64, {e}}) : e, count);
    if (e->op == Op::read && is_regular(e)) return read_from(e, first, count);
    return part_of(parts_.at(e), first, count);
  }

  template <class Source>
  Parts converted(const Source& source, Type from, Type to) const {
    const int count = std::min(lanes_in_register(from), lanes_in_register(to));
    Parts pieces;
    for (int first = 0; first < lanes_; first += count) {
      const Expr piece = part_of(source, first, count);
      pieces.push_back(from == to ? piece : vector_of(Op::cast, to, count, {piece}));
    }
    return each_register(to, [&](int first, int lanes) { return part_of(pieces, first, lanes); });
  }

  /// The registers of a value in its own type; or of a condition, as masks of that type.
  Parts as(Type type, Expr e) const {
    if (e->type != Type::boolean) return converted(e, type, type);
    if (e->varying) return converted(parts_.at(e), lane_type(e), type);
    return converted(
        intern(
            {Op::negate, type, {is_constant(e) ? integer(type, e->value) : intern({Op::cast, type, {e}})}}),
        type, type);
  }

  /// `e` for each register. Operands that are no numbers of the cells stay as they are.
  static Parts lane_by_lane(const Node& e, Type type, const std::vector<Parts>& operands) {
    Parts parts;
    for (std::size_t n = 0; n < operands[0].size(); ++n) {
      Node part = e;
      part.type = type;
      part.lanes = operands[0][n]->lanes;
      for (std::size_t arg = 0; arg < operands.size(); ++arg) part.args[arg] = operands[arg][n];
      parts.push_back(intern(std::move(part)));
    }
    return parts;
  }

  Parts arithmetic(Expr e) const {
    // All operands have the type of the last, but for the condition of a select.
    const auto varying = std::ranges::find_if(e->args, &Node::varying);
    const Type type = lane_type(e->args.back()->type == Type::boolean ? *varying : e->args.back());
    const Type common = e->args.back()->type == Type::boolean ? mask_for(type) : type;
    std::vector<Parts> operands;
    for (const Expr arg : e->args)
      operands.push_back(as(arg->type == Type::boolean ? mask_for(common) : common, arg));
    return lane_by_lane(*e, e->type == Type::boolean ? mask_for(common) : lane_type(e), operands);
  }

  /// What is the same in all lanes stays a number, which the host compiler then sees as it does in the UDF.
  Parts library_call(Expr e) const {
    return each_register(e->type, [&](int first, int count) {
      Node part = *e;
      part.lanes = count;
      for (Expr& arg : part.args)
        if (arg->varying) arg = part_of(arg, first, count);
      return intern(std::move(part));
    });
  }

  /// No unit converts between floating numbers and integers that are narrower than an `int`.
  Parts cast_of(Expr e) const {
    const Expr from = e->args[0];
    const Type to = lane_type(e);
    if (from->type == Type::boolean)
      return lane_by_lane({Op::select, to, {from, e, e}}, to,
                          {as(mask_for(to), from), as(to, number(to, 1)), as(to, number(to, 0))});
    const Type type = lane_type(from);
    if (e->op == Op::bit_cast && from->type != Type::pointer) return lane_by_lane(*e, to, {as(type, from)});
    const bool is_narrow = size_of(type) < 4 || size_of(to) < 4;
    if (is_floating(type) == is_floating(to) || !is_narrow) return converted(from, type, to);
    return converted(converted(from, type, Type::i32), Type::i32, to);
  }

  Parts gathered(Type type, const Parts& addresses) const {
    const int each = addresses[0]->lanes;
    return each_register(type, [&](int first, int count) {
      return vector_of(Op::gather, type, count,
                       {addresses.begin() + first / each, addresses.begin() + (first + count) / each});
    });
  }

  Parts read_of(Expr e) {
    if (is_regular(e)) return as(e->type, e);
    // The spare lanes of a short row stay at its last cell.
    const Expr column = is_constant(e->args[2], 1) ? column_ : min(column_, add(cells_, index(-1)));
    const Expr offset = intern({Op::add, Type::i64, {multiply(column, e->args[2]), e->args[1]}});
    const Expr address =
        add(intern({Op::bit_cast, Type::i64, {e->args[0]}}), multiply(offset, index(size_of(e->type))));
    prepare({&address, 1});
    return gathered(e->type, parts_.at(address));
  }

  Expr any(Expr condition) const {
    if (!condition->varying) return condition;
    const Type type = lane_type(condition);
    const Expr wanted = intern({Op::cast, type, {min(cells_, index(lanes_))}});
    Expr all = nullptr;
    for (int first = 0; const Expr part : parts_.at(condition)) {
      const int lanes = part->lanes;
      const Expr is_cell = vector_of(Op::less, type, lanes,
                                     {counted(type, integer(type, first), lanes), broadcast(wanted, lanes)});
      const Expr holds = vector_of(Op::bit_and, type, lanes, {part, is_cell});
      all = all == nullptr ? holds : vector_of(Op::bit_or, type, lanes, {all, holds});
      first += lanes;
    }
    return intern({Op::any, Type::boolean, {all}});
  }

  Type carried_type(Type type) const {
    return type == Type::boolean ? carried_mask_ : type == Type::pointer ? Type::i64 : type;
  }

  /// Scalars keep their slots, and each register gets one beyond those.
  int slot_of(int slot, int part) const { return slot + (part + 1) * slots_; }

  Expr loop_of(Expr e) const {
    const LoopParts loop(e);
    const auto size = static_cast<std::size_t>(slot_of(0, lanes_ / lanes_in_register(Type::i64)));
    std::vector<Expr> first(size, boolean(false)), next = first;
    for (int slot = 0; slot < std::ssize(loop.first); ++slot) {
      if (!loop.varies(slot)) std::tie(first[slot], next[slot]) = std::tie(loop.first[slot], loop.next[slot]);
      if (!loop.varies(slot) && !varying_slots_.contains({e->value, slot})) continue;
      const Type type = carried_type(loop.first[slot]->type);
      const Parts firsts = as(type, loop.first[slot]), nexts = as(type, loop.next[slot]);
      for (int part = 0; part < std::ssize(firsts); ++part)
        std::tie(first[slot_of(slot, part)], next[slot_of(slot, part)]) = std::tie(firsts[part], nexts[part]);
    }
    Node node{Op::loop, e->type, {loop.count, loop.guard, any(loop.alive)}, e->value};
    for (const std::vector<Expr>* part : {&first, &next})
      node.args.insert(node.args.end(), part->begin(), part->end());
    return intern(std::move(node));
  }

  Parts carried_of(Expr e) const {
    return each_register(carried_type(e->type), [&](int first, int count) {
      Node part = *e;
      part.type = carried_type(e->type);
      part.slot = slot_of(e->slot, first / count);
      part.lanes = count;
      if (e->op == Op::result) part.args = parts_.at(e->args[0]);
      return intern(std::move(part));
    });
  }

  Parts parts_of(Expr e) {
    switch (e->op) {
      case Op::variable:
        return each_register(
            e->type, [&](int first, int count) { return counted(e->type, add(e, index(first)), count); });
      case Op::broadcast:
        return each_register(e->type, [&](int /*first*/, int count) { return broadcast(e->args[0], count); });
      case Op::read: return read_of(e);
      case Op::gather: return gathered(e->type, parts_.at(e->args[0]));
      case Op::invoke: return lane_by_lane(*e, e->type, {as(e->type, e->args[0])});
      case Op::loop: return {loop_of(e)};
      case Op::carried:
      case Op::result: return carried_of(e);
      case Op::distance:
        return lane_by_lane({Op::subtract, e->type, e->args}, e->type,
                            {as(e->type, e->args[1]), as(e->type, e->args[0])});
      case Op::any: return {};
      case Op::cast:
      case Op::bit_cast:
        if (e->type != Type::boolean) return cast_of(e);
        return as_condition(e->args[0]);
      default:
        if (e->op < Op::cast) throw std::logic_error("an operation has no vector form");
        return is_library_call(e) ? library_call(e) : arithmetic(e);
    }
  }

  Parts as_condition(Expr number) {
    const Expr holds = cast(Type::boolean, number);
    prepare({&holds, 1});
    return as(lane_type(holds), holds);
  }

  void prepare(std::span<const Expr> roots) {
    const auto is_open = [&](Expr e) { return e->varying && !parts_.contains(e); };
    for (const Expr e : nodes_of(roots, is_open)) {
      if (!is_open(e)) continue;
      Parts parts = parts_of(e);
      parts_[e] = std::move(parts);
    }
  }

  void add_stores(const Statement& store, Block& block) {
    prepare(store.values);
    for (int first = 0, count = lanes_in_register(store.target->type); first < lanes_; first += count) {
      Statement& part = block.emplace_back(Statement{Do::store, read_from(store.target, first, count)});
      for (const Expr value : store.values) part.values.push_back(part_of(value, first, count));
    }
  }

  Expr column_, cells_;
  int lanes_, bytes_;
  /// The most that a loop has, and those that are read as vectors, by the depth of their loop.
  int slots_ = 0;
  std::set<std::pair<Index, int>> varying_slots_;
  /// The type of a condition that a loop carries.
  Type carried_mask_;
  std::unordered_map<Expr, Parts> parts_;
};

}  // namespace

Block vectorise(Block block, const Unit& unit) {
  for (Statement& statement : block) {
    if (statement.what == Do::columns) {
      statement.body = Vectoriser(statement, unit).run(statement.body);
      statement.what = Do::loop;
      statement.values.pop_back();
    } else {
      statement.body = vectorise(std::move(statement.body), unit);
      statement.otherwise = vectorise(std::move(statement.otherwise), unit);
    }
  }
  return block;
}

}  // namespace slope::ir

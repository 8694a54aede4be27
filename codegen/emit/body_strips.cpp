// The part of Body that prints simd loops, and what has to stand between them.
#include <algorithm>

#include "codegen/emit/body.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::emit {

using ir::Expr;
using ir::Op;
using ir::Type;

namespace {

std::string in_strip(const std::string& array) { return array + "[j - first]"; }

std::vector<Expr> values_of(const std::vector<Store>& stores) {
  std::vector<Expr> values;
  values.reserve(stores.size());
  for (const Store& store : stores) values.push_back(store.value);
  return values;
}

}  // namespace

/// Gathers are among them because g++ 12 gives up on a whole loop that has one, and because a short loop of
/// nothing but loads keeps the most cache misses under way.
bool Body::is_barrier(Expr e) const {
  if (e->op == Op::load) return std::ranges::any_of(e->args, &ir::Node::varying);
  if (ir::is_library_call(e)) return ir::is_scalar_call(e, kernel_.fast_math);
  return e->varying &&
         (e->op == Op::loop || e->op == Op::resolve || e->op == Op::lookup || e->op == Op::element);
}

bool Body::needs_strips(std::span<const Expr> roots) const {
  return ir::contains(roots, [&](Expr e) { return is_barrier(e); });
}

std::string Body::declare_array(Type type, const std::string& wish, int more) {
  std::string array = names_.fresh(wish);
  out_.line("alignas(64) ", stored_type(type), ' ', array, '[', strip + more, "];");
  return array;
}

std::string Body::declare_strip(Type type, const std::string& wish) {
  return in_strip(declare_array(type, wish));
}

/// Declares what a loop carries. The first values of those that vary are left in `stores`.
Body::LoopNames Body::start_loop(Expr loop, std::vector<Store>& stores) {
  const ir::LoopParts parts(loop);
  LoopNames names{names_.fresh("n"), {}};
  for (std::size_t slot = 0; slot < parts.first.size(); ++slot) {
    const Expr first = parts.first[slot];
    if (parts.varies(slot)) {
      names.carried.push_back(declare_strip(first->type, "carried"));
      stores.push_back({names.carried.back(), first});
    } else if (first == parts.next[slot]) {
      names.carried.push_back(text('(', value(first), ')'));
    } else {
      names.carried.push_back(names_.fresh("carried"));
      out_.line(ir::spelling(first->type), ' ', names.carried.back(), " = ", value(first), ';');
    }
  }
  return names;
}

void Body::print_loop(Expr loop, LoopNames names) {
  const ir::LoopParts parts(loop);
  hoist(parts.next);
  const std::string count = value(parts.count), guard = value(parts.guard);
  open("for (Index ", names.counter, " = 0; ", ir::is_constant(parts.guard) ? "" : "(" + guard + ") && ",
       names.counter, " < ", count, "; ++", names.counter, ')');
  scope_.running[loop->value] = names;
  scope_.bound |= 1U << loop->value;
  if (!ir::is_constant(parts.alive, 1)) leave_unless(parts.alive);
  std::vector<Store> arrays, scalars;
  for (std::size_t slot = 0; slot < parts.next.size(); ++slot)
    if (parts.varies(slot) || parts.first[slot] != parts.next[slot])
      (parts.varies(slot) ? arrays : scalars).push_back({names.carried[slot], parts.next[slot]});
  if (!arrays.empty()) store_all(arrays);
  // All next values are computed before any is stored, since each may use the others' present ones.
  for (Store& scalar : scalars) {
    const std::string next = value(scalar.value), copy = names_.fresh("next");
    out_.line("const ", ir::spelling(scalar.value->type), ' ', copy, " = ", next, ';');
    scalar.place += " = " + copy + ";";
  }
  for (const Store& scalar : scalars) out_.line(scalar.place);
  close();
  scope_.finished[loop] = std::move(names);
}

/// Ends the loop that is being printed when `alive` holds in no cell of the strip.
void Body::leave_unless(Expr alive) {
  if (!alive->varying) return out_.line("if (!(", value(alive), ")) break;");
  const std::string any = names_.fresh("any_alive");
  out_.line("int ", any, " = 0;");
  store_all({{any + " |=", ir::cast(Type::i32, alive)}}, " reduction(| : " + any + ")");
  out_.line("if (", any, " == 0) break;");
}

/// Prints the barriers that `roots` need, each after one simd loop that fills the arrays of its operands.
void Body::pass_barriers(std::span<const Expr> roots) {
  std::vector<Expr> barriers = frontier(roots, [&](Expr e) { return is_barrier(e); });
  if (barriers.empty()) return;
  // What a loop's body takes from outside is computed once, unless it is a plain cell.
  const auto operands_of = [&](Expr barrier) {
    if (barrier->op != Op::loop)
      return barrier->op == Op::resolve ? std::vector<Expr>{barrier->args[1]} : barrier->args;
    std::vector<Expr> outside = frontier(ir::LoopParts(barrier).next, [&](Expr e) { return is_bound(e); });
    std::erase_if(outside, [](Expr e) {
      return !e->varying || (e->op == Op::load && !std::ranges::any_of(e->args, &ir::Node::varying));
    });
    return outside;
  };
  std::vector<Expr> needed;
  for (const Expr barrier : barriers) {
    std::ranges::copy(operands_of(barrier), std::back_inserter(needed));
    if (barrier->op == Op::loop) std::ranges::copy(ir::LoopParts(barrier).first, std::back_inserter(needed));
  }
  pass_barriers(needed);
  std::erase_if(barriers, [&](Expr e) { return is_known(e); });

  std::vector<Store> stores;
  std::unordered_map<Expr, std::string> arrays;
  std::vector<LoopNames> loops;
  for (const Expr barrier : barriers) {
    for (const Expr operand : operands_of(barrier)) {
      if (arrays.contains(operand) ||
          (barrier->op != Op::resolve && (!operand->varying || is_alias(operand) || is_known(operand))))
        continue;
      arrays[operand] = declare_array(operand->type, "operand");
      stores.push_back({in_strip(arrays[operand]), operand});
    }
    loops.push_back(barrier->op == Op::loop ? start_loop(barrier, stores) : LoopNames{});
  }
  if (!stores.empty()) simd_loop(stores, "");
  for (const auto& [operand, array] : arrays)
    if (operand->varying) name(operand, from_storage(operand->type, in_strip(array)));

  std::vector<Store> one_by_one;
  for (std::size_t n = 0; n < barriers.size(); ++n) {
    const Expr barrier = barriers[n];
    if (barrier->op == Op::loop) {
      print_loop(barrier, loops[n]);
    } else if (barrier->op == Op::resolve) {
      const std::string array = declare_array(barrier->type, "distance");
      out_.line("resolve(tile.inputs[", barrier->value, "], ", barrier->args[0]->value, ", ",
                arrays[barrier->args[1]], ", ", array, ", last - first);");
      name(barrier, in_strip(array));
    } else {
      one_by_one.push_back(
          {declare_strip(barrier->type, barrier->op == Op::call ? barrier->name + "_of" : "gathered"),
           barrier});
    }
  }
  if (one_by_one.empty()) return;
  declare_rows(values_of(one_by_one));
  prefetch_lookups(values_of(one_by_one));
  out_.open("for (Index j = first; j < last; ++j)");
  for (const Store& store : one_by_one) out_.line(store.place, " = ", spelled(store.value), ';');
  out_.close();
  for (const Store& store : one_by_one) name(store.value, from_storage(store.value->type, store.place));
}

/// A prefetch does not wait for its line, so a loop of them keeps more misses under way than one of loads.
void Body::prefetch_lookups(std::span<const Expr> gathers) {
  std::map<ir::Index, std::vector<Expr>> by_source;
  for (const Expr e : gathers)
    if (e->op == Op::lookup) by_source[e->value].push_back(e);
  for (const auto& [source, lookups] : by_source) {
    out_.open("if (is_large<", stored_type(lookups[0]->type), ">(tile.inputs[", source, "]))");
    out_.open("for (Index j = first; j < last; ++j)");
    for (const Expr e : lookups)
      out_.line("prefetch(", lookup_cells(e), ", ", join(distances_of(e), " + "), ");");
    out_.close();
    out_.close();
  }
}

void Body::simd_loop(const std::vector<Store>& stores, const std::string& clause) {
  const std::vector<Expr> values = values_of(stores);
  declare_rows(values);
  out_.attribute_to(row_.location.file, row_.location.line);
  out_.line("#pragma omp simd", clause);
  out_.attribute_to(row_.location.file, row_.location.line);
  open("for (Index j = ", row_.first, "; j < ", row_.last, "; ++j)");
  // Every value is computed before any is stored, since a store may be to something that the others read.
  define_shared(values, stores.size() > 1);
  for (const Expr e : values)
    if (stores.size() > 1 && e->op == Op::carried && !is_known(e)) define(e);
  for (const Store& store : stores)
    out_.line(store.place, store.place.ends_with('=') ? " " : " = ", spelled(store.value), ';');
  close();
  out_.attribute_to_self();
}

void Body::preload(std::span<const Expr> roots, ir::Index step) {
  std::map<std::string, std::map<ir::Index, Expr>> rows;
  for (const Expr e : ir::nodes_of(roots))
    if (ir::is_fixed_load(e)) rows[row_pointer(e)][e->args.empty() ? 0 : e->args.back()->value] = e;

  // Offsets that are whole steps apart share an array, which is that much longer.
  struct Phase {
    ir::Index offset;
    std::string array;
    ir::Index more = 0;
  };
  std::vector<Store> stores;
  std::vector<std::string> ends;
  std::vector<std::pair<Expr, std::string>> places;
  for (const auto& [row, loads] : rows) {
    std::map<ir::Index, Phase> phases;
    const auto phase_of = [&, least = loads.begin()->first](ir::Index offset) {
      return step > 0 && offset - least < 8 * step ? (offset - least) % step : offset - least;
    };
    for (const auto& [offset, load] : loads) {
      const auto [place, fresh] = phases.insert({phase_of(offset), {offset, ""}});
      Phase& phase = place->second;
      if (fresh) {
        phase.array = declare_array(load->type, row + "_cells", 8);
        stores.push_back({in_strip(phase.array), load});
      }
      const ir::Index shift = fresh ? 0 : (offset - phase.offset) / step;
      for (; phase.more < shift; ++phase.more)
        ends.push_back(text(phase.array, "[last - first + ", phase.more, "] = ", row, '[', step, " * last + ",
                            phase.offset + phase.more * step, "];"));
      places.emplace_back(
          load, shift == 0 ? in_strip(phase.array) : text(phase.array, "[j - first + ", shift, ']'));
    }
  }
  if (!stores.empty()) simd_loop(stores, "");
  for (const std::string& end : ends) out_.line(end);
  for (const auto& [load, place] : places) name(load, from_storage(load->type, place));
}

void Body::store_all(const std::vector<Store>& stores, const std::string& clause) {
  const std::vector<Expr> values = values_of(stores);
  hoist(values);
  pass_barriers(values);
  simd_loop(stores, clause);
}

}  // namespace slope::emit

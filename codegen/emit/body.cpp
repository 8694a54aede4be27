#include "codegen/emit/body.hpp"

#include <algorithm>

#include "codegen/analysis/cost.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::emit {

using ir::Expr;
using ir::Op;
using ir::Type;

namespace {

/// An expression of more nodes than this is broken into named parts.
constexpr int longest_inline = 12;

std::string from_storage(Type type, const std::string& place) {
  return type == Type::boolean ? "(" + place + " != 0)" : place;
}

std::string in_strip(const std::string& array) { return array + "[j - first]"; }

std::vector<Expr> values_of(const std::vector<Store>& stores) {
  std::vector<Expr> values;
  values.reserve(stores.size());
  for (const Store& store : stores) values.push_back(store.value);
  return values;
}

/// Whether it is only a name for something else, and so needs none of its own.
bool is_alias(Expr e) { return e->op == Op::counter || e->op == Op::carried || e->op == Op::result; }

}  // namespace

Body::Body(Printer& out, Names& names, const ir::Kernel& kernel, std::vector<std::string> sources)
    : out_(out), names_(names), kernel_(kernel), sources_(std::move(sources)) {}

void Body::close() {
  out_.close();
  scope_ = std::move(outer_.back());
  outer_.pop_back();
}

// Spelling

std::string Body::spelled(Expr e, bool as_operand) {
  return spell(e, [this](Expr part) { return leaf(part); }, Style::code, as_operand);
}

std::optional<std::string> Body::leaf(Expr e) {
  if (const auto known = scope_.names.find(e); known != scope_.names.end()) return known->second;
  const auto arg = [&](int n) { return spelled(e->args[n], e->args[n]->type == Type::i64); };
  const auto axis = [&] {
    return ir::is_constant(e->args[0]) ? arg(0) : text("static_cast<int>(", arg(0), ')');
  };
  switch (e->op) {
    case Op::load: return from_storage(e->type, cell(e));
    case Op::lookup: return looked_up(e);
    case Op::lookup_extent: return text("tile.inputs[", e->value, "].extent[", axis(), ']');
    case Op::axes: return e->value < 0 ? "Index{tile.axes}" : text("Index{tile.inputs[", e->value, "].axes}");
    case Op::position: return position(e);
    case Op::extent: return text("tile.extent[", axis(), ']');
    case Op::uniform: return text("bytes(tile.uniforms[", e->value, "])");
    case Op::global: return text("bytes(&", e->name, ')');
    case Op::fetch:
      return text("fetch<", ir::spelling(e->type), ">(", arg(0), ", ", arg(1), ", ", arg(2), ')');
    case Op::element:
      return from_storage(e->type, text("element<", stored_type(e->type), ">(", arg(0), ", ", arg(1), ')'));
    case Op::distance: return text("Index{", arg(1), " - ", arg(0), '}');
    case Op::counter: return scope_.running.at(e->value).counter;
    case Op::carried: return from_storage(e->type, scope_.running.at(e->value).carried[e->slot]);
    case Op::result: return from_storage(e->type, scope_.finished.at(e->args[0]).carried[e->slot]);
    default: return std::nullopt;
  }
}

std::string Body::row_constant(const std::string& type, const std::string& wish, const std::string& value) {
  std::string& name = scope_.row_constants[value];
  if (name.empty()) {
    name = names_.fresh(wish);
    out_.line("const ", type, ' ', name, " = ", value, ';');
  }
  return name;
}

/// The row that a load reads, without the offsets that differ from cell to cell.
std::string Body::row_pointer(Expr load) {
  const ir::Source& source = kernel_.sources[load->value];
  std::vector<std::string> indices;
  std::string wish = sources_[load->value];
  for (int n = source.input != nullptr ? row_.outer_axes : row_.buffer_axes; n > 0; --n) {
    const Expr offset = n < std::ssize(load->args) ? load->args[load->args.size() - 1 - n] : ir::index(0);
    indices.push_back(text('i', n));
    if (ir::is_constant(offset) && offset->value != 0)
      indices.back() += text(offset->value < 0 ? " - " : " + ", std::abs(offset->value));
    if (!ir::is_constant(offset) && !offset->varying) indices.back() += " + " + spelled(offset, true);
    if (n < std::ssize(load->args) && ir::is_constant(offset))
      wish += text(offset->value < 0 ? "_m" : offset->value > 0 ? "_p" : "_", std::abs(offset->value));
  }
  return row_constant(text(stored_type(load->type), "* const"),
                      wish == sources_[load->value] ? wish + "_row" : wish,
                      text(sources_[load->value], ".row(", join(indices), ')'));
}

std::string Body::cell(Expr load) {
  std::string column = row_.column;
  for (ir::Index axis = -std::ssize(load->args); const Expr offset : load->args) {
    if (++axis == 0 && ir::is_constant(offset) && offset->value != 0)
      column += text(offset->value < 0 ? " - " : " + ", std::abs(offset->value));
    if (axis == 0 && !ir::is_constant(offset)) column += " + " + spelled(offset, true);
    if (axis < 0 && offset->varying)
      column +=
          text(" + ", spelled(offset, true), " * ",
               row_constant("Index", "stride", text(sources_[load->value], ".plane.stride[", axis - 1, ']')));
  }
  return text(row_pointer(load), '[', column, ']');
}

std::string Body::position(Expr e) {
  const Expr axis = e->args[0];
  std::vector<std::string> args{"tile", spelled(axis, true)};
  for (int n = row_.outer_axes; n > 0; --n) args.push_back(text('i', n));
  const std::string start = row_constant("Index", "position", text("row_position(", join(args), ')'));
  if (!ir::is_constant(axis)) return text('(', start, " + pick(", args[1], " == -1, ", row_.column, ", 0L))");
  return axis->value == -1 ? text('(', start, " + ", row_.column, ')') : start;
}

std::string Body::looked_up(Expr e) {
  const std::string plane = text("tile.inputs[", e->value, ']'), type = stored_type(e->type),
                    &name = sources_[e->value];
  std::vector<std::string> distances;
  for (const Expr arg : e->args) distances.push_back(spelled(arg));
  const std::string cells =
      row_constant(type + "* const", name + "_cells", text(plane, ".as<const ", type, ">()"));
  if (distances.empty()) return from_storage(e->type, cells + "[0]");
  std::string outside;
  for (ir::Index axis = -std::ssize(distances); const std::string& distance : distances) {
    const std::string constant =
        row_constant(type, name + "_outside", text("edge_constant<", type, ">(", plane, ", ", axis++, ')'));
    outside = outside.empty() ? constant : text(distance, " < 0 ? ", constant, " : ", outside);
  }
  const std::string sum = join(distances, " + ");
  return from_storage(e->type, text('(', sum, " >= 0 ? ", cells, '[', sum, "] : ", outside, ')'));
}

// Naming

void Body::define(Expr e) {
  if (e->op == Op::loop) {
    std::vector<Store> none;
    return print_loop(e, start_loop(e, none));
  }
  if (e->op == Op::table) {
    std::vector<std::string> elements;
    for (const Expr arg : e->args) elements.push_back(spelled(arg));
    const std::string table = names_.fresh("table");
    const bool fixed = std::ranges::all_of(e->args, [](Expr arg) { return ir::is_constant(arg); });
    out_.line(fixed ? "static constexpr " : "const ", ir::spelling(e->args[0]->type), ' ', table, "[] = {",
              join(elements), "};");
    return name(e, "bytes(" + table + ")");
  }
  const std::string value = spelled(e),
                    variable = names_.fresh(e->op == Op::fetch && !e->name.empty() ? e->name : "t");
  out_.line("const ", ir::spelling(e->type), ' ', variable, " = ", value, ';');
  name(e, variable);
}

/// Names the nodes that are used twice, or that would make a line too long. They are all bound here.
void Body::define_shared(std::span<const Expr> roots, bool all_roots) {
  const auto is_open = [&](Expr e) { return !is_known(e) && e->op != Op::loop && e->op != Op::counter; };
  const std::vector<Expr> nodes = ir::nodes_of(roots, is_open);
  std::unordered_map<Expr, int> uses, length;
  for (const Expr root : roots) uses[root] += all_roots ? 2 : 1;
  for (const Expr e : nodes)
    for (const Expr arg : is_open(e) ? e->args : std::vector<Expr>()) ++uses[arg];
  for (const Expr e : nodes) {
    if (is_known(e) || is_alias(e) || e->op == Op::uniform) continue;
    length[e] = 1;
    for (const Expr arg : e->args) length[e] += length[arg];
    const bool stands_alone = e->op == Op::loop || e->op == Op::table || e->op == Op::fetch;
    if (!stands_alone && uses[e] < 2 && length[e] <= longest_inline) continue;
    define(e);
    length[e] = 1;
  }
}

std::string Body::value(Expr e) {
  hoist({&e, 1});
  define_shared({&e, 1}, false);
  return spelled(e, e->type == Type::i64);
}

/// The outermost nodes of `roots` that are wanted and not known yet.
std::vector<Expr> Body::frontier(std::span<const Expr> roots, const std::function<bool(Expr)>& wanted) const {
  std::vector<Expr> found =
      ir::nodes_of(roots, [&](Expr e) { return !is_known(e) && !wanted(e) && e->op != Op::counter; });
  std::erase_if(found, [&](Expr e) { return is_known(e) || !wanted(e); });
  return found;
}

void Body::hoist(std::span<const Expr> roots) {
  define_shared(frontier(roots, [&](Expr e) { return !e->varying && is_bound(e); }), true);
}

void Body::declare_rows(std::span<const Expr> roots) {
  for (const Expr e : ir::nodes_of(roots, [&](Expr e) { return !is_known(e); })) {
    if (is_known(e)) continue;
    const auto settled = [&](Expr offset) { return offset->varying || is_bound(offset); };
    if (e->op == Op::position) position(e);
    if (e->op == Op::load && (e->args.empty() || std::all_of(e->args.begin(), e->args.end() - 1, settled)))
      row_pointer(e);
    for (ir::Index n = 0; e->op == Op::load && n + 1 < std::ssize(e->args); ++n)
      if (e->args[n]->varying)
        row_constant("Index", "stride",
                     text(sources_[e->value], ".plane.stride[", n - std::ssize(e->args), ']'));
    if (e->op == Op::lookup && std::ranges::all_of(e->args, [&](Expr arg) { return is_known(arg); }))
      looked_up(e);
  }
}

// Strips

/// Gathers are among them because g++ 12 gives up on a whole loop that has one, and because a short loop of
/// nothing but loads keeps the most cache misses under way.
bool Body::is_barrier(Expr e) const {
  if (e->op == Op::load) return std::ranges::any_of(e->args, &ir::Node::varying);
  if (ir::is_library_call(e)) return e->varying && !(kernel_.fast_math && ir::has_vector_form(e));
  return e->varying &&
         (e->op == Op::loop || e->op == Op::resolve || e->op == Op::lookup || e->op == Op::element);
}

bool Body::needs_strips(std::span<const Expr> roots) const {
  return ir::contains(roots, [&](Expr e) { return is_barrier(e); });
}

std::string Body::declare_array(Type type, const std::string& wish) {
  std::string array = names_.fresh(wish);
  out_.line("alignas(64) ", stored_type(type), ' ', array, '[', strip, "];");
  return array;
}

/// Declares what a loop carries. The first values of those that vary are left in `stores`.
Body::LoopNames Body::start_loop(Expr loop, std::vector<Store>& stores) {
  const ir::LoopParts parts(loop);
  LoopNames names{names_.fresh("n"), {}};
  for (std::size_t slot = 0; slot < parts.first.size(); ++slot) {
    const Expr first = parts.first[slot];
    if (parts.varies(slot)) {
      names.carried.push_back(in_strip(declare_array(first->type, "carried")));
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
      one_by_one.push_back({in_strip(declare_array(
                                barrier->type, barrier->op == Op::call ? barrier->name + "_of" : "gathered")),
                            barrier});
    }
  }
  if (one_by_one.empty()) return;
  declare_rows(values_of(one_by_one));
  out_.open("for (Index j = first; j < last; ++j)");
  for (const Store& store : one_by_one) out_.line(store.place, " = ", spelled(store.value), ';');
  out_.close();
  for (const Store& store : one_by_one) name(store.value, from_storage(store.value->type, store.place));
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

void Body::preload(std::span<const Expr> roots) {
  std::vector<Store> stores;
  for (const Expr e : ir::nodes_of(roots))
    if (e->op == Op::load &&
        std::ranges::all_of(e->args, [](Expr offset) { return ir::is_constant(offset); }))
      stores.push_back({in_strip(declare_array(e->type, sources_[e->value] + "_cells")), e});
  if (!stores.empty()) simd_loop(stores, "");
  for (const Store& store : stores) name(store.value, from_storage(store.value->type, store.place));
}

void Body::store_all(const std::vector<Store>& stores, const std::string& clause) {
  const std::vector<Expr> values = values_of(stores);
  hoist(values);
  pass_barriers(values);
  simd_loop(stores, clause);
}

}  // namespace slope::emit

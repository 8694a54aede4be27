#include "codegen/emit/body.hpp"

#include <algorithm>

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

}  // namespace

std::string Body::from_storage(Type type, const std::string& place) {
  return type == Type::boolean ? "(" + place + " != 0)" : place;
}

bool Body::is_alias(Expr e) { return e->op == Op::counter || e->op == Op::carried || e->op == Op::result; }

Body::Body(Printer& out, Names& names, const ir::Kernel& kernel, std::vector<std::string> sources)
    : out_(out), names_(names), kernel_(kernel), sources_(std::move(sources)) {}

void Body::close() {
  out_.close();
  scope_ = std::move(outer_.back());
  outer_.pop_back();
}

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
                      wish == sources_[load->value] ? wish + "row" : wish,
                      text(sources_[load->value], ".row(", join(indices), ')'));
}

void Body::replace_row(Expr load, const std::function<std::string(const std::string& row)>& replace) {
  const std::string row = row_pointer(load);
  for (auto& [value, name] : scope_.row_constants)
    if (name == row) name = replace(row);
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

std::string Body::lookup_cells(Expr lookup) {
  const std::string type = stored_type(lookup->type);
  return row_constant(type + "* const", sources_[lookup->value] + "_cells",
                      text("tile.inputs[", lookup->value, "].as<const ", type, ">()"));
}

std::vector<std::string> Body::distances_of(Expr lookup) {
  std::vector<std::string> distances;
  for (const Expr arg : lookup->args) distances.push_back(spelled(arg));
  return distances;
}

std::string Body::looked_up(Expr e) {
  const std::string plane = text("tile.inputs[", e->value, ']'), type = stored_type(e->type),
                    &name = sources_[e->value];
  const std::vector<std::string> distances = distances_of(e);
  const std::string cells = lookup_cells(e);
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

void Body::define(Expr e) {
  if (e->op == Op::loop) {
    std::vector<Store> none;
    return print_loop(e, start_loop(e, none));
  }
  if (e->op == Op::table) {
    std::vector<std::string> elements;
    // An operation on two bools gives an `int`, which braces would refuse.
    for (const Expr arg : e->args)
      elements.push_back(arg->type == Type::boolean && arg->op >= Op::cast ? text("bool(", spelled(arg), ')')
                                                                           : spelled(arg));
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
    const bool stands_alone =
        e->op == Op::hidden || e->op == Op::loop || e->op == Op::table || e->op == Op::fetch;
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

}  // namespace slope::emit

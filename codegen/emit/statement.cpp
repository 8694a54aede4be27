#include "codegen/emit/statement.hpp"

#include <algorithm>

#include "codegen/emit/expression.hpp"
#include "codegen/ir/maths.hpp"

namespace slope::emit {
namespace {

using ir::Do;
using ir::Expr;
using ir::Op;
using ir::Type;

std::optional<std::string> leaf(Expr e);

std::string code(Expr e) { return spell(e, leaf, Style::code); }
std::string term(Expr e) { return spell(e, leaf, Style::code, true); }

/// Each parameter of the vocabulary has a type of its own, so an index needs no suffix.
std::string arguments(std::span<const Expr> args) {
  std::vector<std::string> parts;
  for (const Expr arg : args)
    parts.push_back(ir::is_constant(arg) && arg->type == Type::i64 ? term(arg) : code(arg));
  return join(parts);
}

std::string axis_of(Expr e) { return ir::is_constant(e) ? term(e) : text("static_cast<int>(", code(e), ')'); }

/// How far the cell of an `Op::read` lies from the start of its row.
std::string column_of(Expr read) {
  const Expr offset = read->args[1], step = read->args[2];
  const std::string column = text(ir::is_constant(step, 1) ? "" : term(step) + " * ", term(read->args[3]));
  if (!ir::is_constant(offset)) return text(column, " + ", term(offset));
  return offset->value == 0 ? column
                            : text(column, offset->value < 0 ? " - " : " + ", std::abs(offset->value));
}

std::string address_of(Expr read) {
  const std::string column = column_of(read);
  return text(code(read->args[0]), " + ",
              column.find(' ') == std::string::npos ? column : '(' + column + ')');
}

/// The library's function for one lane after the other. A constant stays in the call, as the user wrote it.
std::string call_in_each_lane(Expr call) {
  std::vector<std::string> parameters, vectors, args;
  for (const Expr arg : call->args) {
    args.push_back(arg->lanes > 0 ? text('x', vectors.size()) : code(arg));
    if (arg->lanes == 0) continue;
    parameters.push_back(text(ir::spelling(arg->type), ' ', args.back()));
    vectors.push_back(code(arg));
  }
  return text("each_lane<", type_of(call), ">([&](", join(parameters), ") { return std::", call->name, '(',
              join(args), "); }, ", join(vectors), ')');
}

std::optional<std::string> leaf(Expr e) {
  const auto rest = [&] { return arguments(std::span(e->args).subspan(1)); };
  const auto typed = [&](const std::string& function) {
    return text(function, '<', type_of(e), ">(", arguments(e->args), ')');
  };
  switch (e->op) {
    case Op::lookup_extent: return text("tile.inputs[", e->value, "].extent[", axis_of(e->args[0]), ']');
    case Op::axes: return e->value < 0 ? "Index{tile.axes}" : text("Index{tile.inputs[", e->value, "].axes}");
    case Op::extent: return text("tile.extent[", axis_of(e->args[0]), ']');
    case Op::uniform: return text("bytes(tile.uniforms[", e->value, "])");
    case Op::global: return text("bytes(&", e->name, ')');
    case Op::fetch: return typed("fetch");
    case Op::distance: return text("Index{", term(e->args[1]), " - ", term(e->args[0]), '}');
    case Op::variable: return e->name;
    case Op::invoke: return e->slot == 1 ? typed(e->name) : text(e->name, '(', arguments(e->args), ')');
    case Op::method: return text(code(e->args[0]), '.', e->name, '(', rest(), ')');
    case Op::field: return text(code(e->args[0]), '.', e->name, e->args.size() > 1 ? '[' + rest() + ']' : "");
    case Op::read:
      if (e->lanes == 0) return text(code(e->args[0]), '[', column_of(e), ']');
      return text("load<", type_of(e), ir::is_constant(e->args[2], 1) ? "" : ", " + term(e->args[2]), ">(",
                  address_of(e), ')');
    case Op::gather: return typed("gather");
    case Op::broadcast: return e->lanes > 0 ? typed("all") : '(' + code(e->args[0]) + ')';
    case Op::slice: return text("slice<", type_of(e), ", ", e->value, ">(", code(e->args[0]), ')');
    case Op::join: return typed("join");
    case Op::any: return text("any(", code(e->args[0]), ')');
    case Op::call:
      return e->lanes > 0 && ir::is_library_call(e) ? std::optional(call_in_each_lane(e)) : std::nullopt;
    default: return std::nullopt;
  }
}

void print_table(Printer& out, const std::string& name, Expr table) {
  std::vector<std::string> elements;
  // An operation on two bools gives an `int`, which braces would refuse.
  for (const Expr arg : table->args)
    elements.push_back(arg->type == Type::boolean && arg->op >= Op::cast ? text("bool(", code(arg), ')')
                                                                         : code(arg));
  const bool fixed = std::ranges::all_of(table->args, [](Expr arg) { return ir::is_constant(arg); });
  out.line(fixed ? "static constexpr " : "const ", ir::spelling(table->args[0]->type), ' ', name,
           "cells[] = {", join(elements), "};");
  out.line("const Bytes ", name, " = bytes(", name, "cells);");
}

void print_object(Printer& out, const ir::Statement& object) {
  std::vector<std::string> parameters;
  if (object.of.cells) parameters.emplace_back(ir::spelling(ir::stored(*object.of.cells)));
  for (const ir::Index number : object.of.numbers) parameters.push_back(text(number));
  out.line(object.of.name, '<', join(parameters), "> ", object.target->name,
           object.values.empty() ? "" : '(' + arguments(object.values) + ')', ';');
}

template <class... Parts>
void print_within(Printer& out, const ir::Block& block, const Parts&... head) {
  out.open(head...);
  print_block(out, block);
  out.close();
}

void print_statement(Printer& out, const ir::Statement& statement) {
  const std::vector<Expr>& values = statement.values;
  const std::string name = statement.target != nullptr ? statement.target->name : "";
  switch (statement.what) {
    case Do::let:
      if (values[0]->op == Op::table) return print_table(out, name, values[0]);
      return out.line("const ", values[0]->type == Type::pointer ? "auto" : type_of(values[0]), ' ', name,
                      " = ", code(values[0]), ';');
    case Do::declare: return out.line(type_of(values[0]), ' ', name, " = ", code(values[0]), ';');
    case Do::object: return print_object(out, statement);
    case Do::assign: return out.line(name, " = ", code(values[0]), ';');
    case Do::call: return out.line(code(values[0]), ';');
    case Do::store: return out.line("store(", address_of(statement.target), ", ", arguments(values), ");");
    case Do::loop:
    case Do::columns:
      return print_within(out, statement.body, "for (Index ", name, " = ", term(values[0]), "; ", name, " < ",
                          term(values[1]), "; ", name, " += ", term(values[2]), ')');
    case Do::repeat: return print_within(out, statement.body, "while (", code(values[0]), ')');
    case Do::branch:
      print_within(out, statement.body, "if (", code(values[0]), ')');
      return statement.otherwise.empty() ? void() : print_within(out, statement.otherwise, "else");
    case Do::leave: return out.line("break;");
    case Do::give: return out.line("return ", code(values[0]), ';');
  }
}

}  // namespace

void print_block(Printer& out, const ir::Block& block) {
  for (const ir::Statement& statement : block) {
    if (!statement.note.empty()) out.line("// ", statement.note);
    const bool is_users = statement.location.line > 0;
    if (is_users) out.attribute_to(statement.location.file, statement.location.line);
    print_statement(out, statement);
    if (is_users) out.attribute_to_self();
  }
}

}  // namespace slope::emit

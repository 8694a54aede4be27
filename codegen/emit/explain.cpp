#include "codegen/emit/explain.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "codegen/analysis/mirror.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/emit/printer.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/group.hpp"

namespace slope::emit {
namespace {

using ir::Expr;
using ir::Index;
using ir::Op;
using Json = nlohmann::ordered_json;

/// A larger stencil is given by its halo alone.
constexpr Index widest_drawing = 33, most_planes = 7;

const char* name_of(ir::Path path) {
  return path == ir::Path::vector ? "vector" : path == ir::Path::scalar ? "scalar" : "checked";
}

std::string formula(Expr root, const ir::Udf& udf) {
  if (ir::nodes_of(root).size() > 40) return "a long formula";
  const Leaves leaves = [&](Expr e) -> std::optional<std::string> {
    switch (e->op) {
      case Op::load: return udf.inputs[e->value].name;
      case Op::fetch: return e->name.empty() ? "a table's value" : e->name;
      case Op::divide:
        return e->args[0]->op == Op::distance ? std::optional(e->args[0]->name + ".size()") : std::nullopt;
      case Op::distance: return "sizeof(" + e->name + ")";
      case Op::axes: return "axes";
      case Op::result: return "what a loop finds";
      case Op::extent: return "extent(" + formula(e->args[0], udf) + ")";
      case Op::lookup_extent: return udf.inputs[e->value].name + ".extent(" + formula(e->args[0], udf) + ")";
      default:
        return e->op < Op::cast && e->op != Op::constant ? std::optional<std::string>("a computed value")
                                                         : std::nullopt;
    }
  };
  return spell(root, leaves, Style::formula);
}

Json width(Expr e, const ir::Udf& udf) {
  if (ir::is_constant(e)) return e->value;
  return formula(e->op == Op::max && ir::is_constant(e->args[1], 0) ? e->args[0] : e, udf);
}

Json describe(const ir::Input& input, const ir::Udf& udf) {
  const bool known = udf.path != ir::Path::checked || input.role == ir::Role::cell;
  Json halo = Json::array();
  for (int axis = 0; axis < input.halo.axes(); ++axis)
    halo.push_back(Json::array({width(input.halo.before[axis], udf), width(input.halo.after[axis], udf)}));
  const Json offsets = input.role == ir::Role::cell ? Json::array({Json::array()})
                       : known && input.offsets     ? Json(*input.offsets)
                                                    : Json();
  return {{"name", input.name}, {"offsets", offsets}, {"halo", known ? halo : Json()}};
}

Json describe(const ir::Udf& udf) {
  Json entry{{"name", udf.name}, {"path", name_of(udf.path)}};
  if (udf.path != ir::Path::vector) entry["reason"] = udf.reason;
  entry["inputs"] = entry["mirror"] = Json::array();
  for (const ir::Input& input : udf.inputs) entry["inputs"].push_back(describe(input, udf));
  for (const ir::MirrorRule& rule : udf.mirror) {
    std::vector<std::string> gives;
    for (const Expr value : rule.gives) gives.push_back(formula(value, udf));
    if (udf.escapes()) gives.pop_back();
    if (!rule.by_arithmetic)
      entry["mirror"].push_back({{"when", formula(rule.when, udf)},
                                 {"gives", gives.size() == 1 ? gives[0] : "{" + join(gives) + "}"}});
  }
  return entry;
}

std::vector<std::string> names_in(const ir::Group& group) {
  std::vector<std::string> names;
  names.reserve(group.steps.size());
  for (const ir::Step& step : group.steps) names.push_back(step.udf->name);
  return names;
}

/// The last two axes as a picture, with the planes of a third side by side.
std::string drawing(const std::vector<std::vector<Index>>& offsets) {
  if (offsets.empty() || offsets[0].empty() || offsets[0].size() > 3) return "";
  std::vector<std::array<Index, 3>> cells;
  std::array<Index, 3> least{}, most{};
  for (const std::vector<Index>& offset : offsets) {
    std::ranges::copy_backward(offset, cells.emplace_back().end());
    for (int axis = 0; axis < 3; ++axis) {
      least[axis] = std::min(least[axis], cells.back()[axis]);
      most[axis] = std::max(most[axis], cells.back()[axis]);
    }
  }
  if (most[0] - least[0] >= most_planes || most[1] - least[1] >= widest_drawing ||
      (most[2] - least[2] + 1) * (most[0] - least[0] + 1) > 2 * widest_drawing)
    return "";
  std::string picture;
  for (Index i = least[1]; i <= most[1]; ++i) {
    picture += "   ";
    for (Index plane = least[0]; plane <= most[0]; ++plane) {
      if (plane > least[0]) picture += "  ";
      for (Index j = least[2]; j <= most[2]; ++j) {
        const bool read = std::ranges::count(cells, std::array{plane, i, j}) > 0,
                   centre = plane == 0 && i == 0 && j == 0;
        picture += text(' ', centre ? (read ? '@' : 'o') : (read ? '#' : '.'));
      }
    }
    picture += '\n';
  }
  return picture;
}

std::string explain_input(const ir::Input& input, const Json& entry) {
  if (input.role != ir::Role::stencil)
    return input.role == ir::Role::cell     ? "the cell itself\n"
           : input.role == ir::Role::lookup ? "a lookup\n"
                                            : "whole lines\n";
  if (entry["halo"].is_null()) return "its halo is found while it runs\n";
  if (input.reads.empty()) return "no cell is read\n";
  std::vector<std::string> sides;
  const auto words = [](const Json& value) {
    return value.is_string() ? value.get<std::string>() : value.dump();
  };
  for (const Json& side : entry["halo"])
    sides.push_back(text('[', words(side[0]), ", ", words(side[1]), ']'));
  const std::string halo = "halo " + (sides.empty() ? "none" : join(sides, " ")) + "\n";
  return input.offsets ? text(input.offsets->size(), input.offsets->size() == 1 ? " offset, " : " offsets, ",
                              halo, drawing(*input.offsets))
                       : halo;
}

}  // namespace

std::string describe_path(const ir::Udf& udf) {
  return text(name_of(udf.path), " path", udf.path == ir::Path::vector ? "" : ", because " + udf.reason);
}

std::string explain(const ir::Program& program) {
  std::string words;
  for (const ir::Udf& udf : program.udfs) {
    if (udf.speculative) continue;
    const Json entry = describe(udf);
    words += text(udf.name, " (", udf.location.file, ':', udf.location.line, "): ", describe_path(udf), '\n');
    for (std::size_t n = 0; n < udf.inputs.size(); ++n)
      words += text("  ", udf.inputs[n].name, ": ", explain_input(udf.inputs[n], entry["inputs"][n]));
    for (const Json& rule : entry["mirror"])
      words += text("  mirror: ", rule["when"].get<std::string>(), " gives ",
                    rule["gives"].get<std::string>(), '\n');
    if (udf.escapes())
      words +=
          "  a tile takes the checked path if one of its cells throws, or meets a case that vectors leave "
          "out\n";
    if (udf.swept) words += "  in a sweep each cell sees the new values of those before it\n";
    words += '\n';
  }
  if (words.empty()) return "No UDFs: mark functions with SLOPE_UDF, or write lambdas in the calls.\n";
  const std::vector<ir::Group> groups = ir::find_groups(program);
  if (!groups.empty()) words += "Loop nests:\n";
  for (const ir::Group& group : groups)
    words += text("  ", join(names_in(group), " + "),
                  group.reason.empty() ? "" : "  (not fused with what follows, because " + group.reason + ")",
                  '\n');
  return words;
}

std::string explain_as_json(const ir::Program& program) {
  std::vector<std::string> udfs;
  Json groups = Json::array(), unfused = Json::array();
  const auto dump = [](const Json& value) {
    return value.dump(-1, ' ', false, Json::error_handler_t::replace);
  };
  for (const ir::Udf& udf : program.udfs)
    if (!udf.speculative) udfs.push_back(dump(describe(udf)));
  for (const ir::Group& group : ir::find_groups(program)) {
    groups.push_back(names_in(group));
    if (!group.reason.empty())
      unfused.push_back({{"name", group.steps.back().udf->name}, {"reason", group.reason}});
  }
  return text("{\"udfs\": [", join(udfs, ",\n          "), "],\n \"groups\": ", dump(groups),
              ",\n \"unfused\": ", dump(unfused), "}\n");
}

}  // namespace slope::emit

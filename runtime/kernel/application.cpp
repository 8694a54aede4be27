#include "kernel/application.hpp"

#include <xxhash.h>

#include <algorithm>
#include <set>

#include "comm/collective.hpp"
#include "comm/launcher.hpp"
#include "core/convert.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "kernel/registry.hpp"

namespace slope::detail {
namespace {

/// The one cell of an array of no axes, along a row.
class Repeated final : public Node {
 public:
  Repeated(const NodePtr& input, const Coords& shape) : Node(input->type(), shape, {input}) {}

  std::string name() const override { return inputs()[0]->name(); }
  void fill(Evaluator& evaluator, const View& out) const override {
    detail::fill(out, scalar_at(type(), evaluator.get(*inputs()[0], {}).view.data));
  }
  Reading reading(std::size_t /*input*/) const override { return Reading::repeated; }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Repeated>(inputs[0], shape());
  }
};

Operand make_operand(Role role, const ArrayData& array, const Coords& domain) {
  const Node& node = *array.node;
  if (node.axes() == 0 && role != lookup_role && domain.axes() > 0)
    return {role, node.type(), {domain[-1]}, {Edge::clamp}, Halo::none(1)};
  Operand operand{role, node.type(), node.shape(), array.edges, Halo::none(node.axes())};
  for (Edge& edge : operand.edges)
    if (edge.rule == Edge::Rule::constant) edge.value = convert(edge.value, node.type()).value_or(edge.value);
  if (role == stencil_role)
    operand.halo.before = operand.halo.after = array.halo_hint.trailing(node.axes(), 0);
  return operand;
}

void check_shapes(const Application& application) {
  const Coords& domain = application.domain;
  for (std::size_t n = 0; n < application.operands.size(); ++n) {
    const Operand& operand = application.operands[n];
    if (operand.role == lookup_role || operand.role == line_role) continue;
    if (operand.shape.axes() > domain.axes() || domain.trailing(operand.shape.axes(), 1) != operand.shape)
      fail(application.name, ": array ", n + 1, " has the shape ", operand.shape, ", but needs ", domain,
           ", or that without some of its leading axes; to read it by position, as in f(s.index(0)), take it "
           "as a Lookup");
  }
}

/// Says each thing once, although a time loop makes the same call at every step.
void warn_of_misalignment(const Application& application, const std::vector<Handle>& arrays) {
  static std::set<std::string> said;
  if (comm::rank() != 0 || !arrays[0]->labels || application.operands[0].role == line_role) return;
  for (std::size_t n = 1; n < arrays.size(); ++n) {
    if (!arrays[n]->labels || application.operands[n].role == lookup_role) continue;
    const std::string why = arrays[0]->labels->misalignment(*arrays[n]->labels);
    if (!why.empty() && said.insert(why).second)
      warn(text(application.name, ": array ", n + 1, " is matched by position, but ", why,
                "; to match it otherwise, take it as a Lookup"));
  }
}

/// Only an application that is sure to make the read is refused here. The checked path refuses the others
/// if they do make it, and this way both builds of a program fail alike.
bool has_axes_for(const InputUse& use, const Operand& operand) {
  const int axes = operand.shape.axes();
  if (operand.role == lookup_role && use.offsets >= 0 &&
      (use.offsets != axes || operand.shape.product() == 0))
    return false;
  return use.offsets <= axes && use.axes <= axes;
}

/// Reading a constant that the type cannot hold is an error, and only the checked path sees each read.
bool may_read_bad_constant(const Operand& operand) {
  for (int axis = 0; axis < operand.shape.axes(); ++axis) {
    const Edge& edge = operand.edges[axis];
    const bool reaches = operand.role == lookup_role || operand.halo.width(axis) > 0;
    if (reaches && edge.rule == Edge::Rule::constant && edge.value.type != operand.type) return true;
  }
  return false;
}

std::string parameters_of(const Udf& udf, const std::vector<Operand>& operands) {
  // Each process has its code elsewhere, but at the same place within a page.
  const auto place = [](auto address) { return reinterpret_cast<std::uintptr_t>(address) % 4096; };
  std::uint64_t hash = place(udf.identity) << 12 | place(udf.checked);
  for (const auto& [bytes, may_be_unset] : udf.plain_bytes)
    if (comm::commands_differ() || !may_be_unset)
      hash = XXH3_64bits_withSeed(bytes.data(), bytes.size(), hash);
  for (const Operand& operand : operands)
    for (const Edge& edge : operand.edges)
      hash =
          XXH3_64bits_withSeed(&edge.value.bits, sizeof edge.value.bits, hash + static_cast<int>(edge.rule));
  return text("whose code, arguments and edge rules have the checksum ", std::hex, hash);
}

Path choose_path(Application& application) {
  const Kernel* kernel = application.kernel;
  if (kernel == nullptr || kernel->halos == nullptr) return Path::checked;
  if (!std::ranges::equal(kernel->inputs, application.operands, has_axes_for)) return Path::checked;
  if (!application.measure_halos() || std::ranges::any_of(application.operands, may_read_bad_constant))
    return Path::checked;
  return kernel->rows != nullptr ? Path::vector : Path::scalar;
}

}  // namespace

bool Application::is_pointwise() const {
  const bool trusted = path != Path::checked && !kernel->uses_position && kernel->windows.empty() &&
                       margin.before == Coords::all(domain.axes(), 0) && margin.after == margin.before;
  return std::ranges::all_of(operands, [&](const Operand& operand) {
    if (operand.role != stencil_role) return udfs.size() == 1 || trusted;
    return trusted && operand.halo.before == operand.halo.after &&
           operand.halo.before == Coords::all(operand.shape.axes(), 0);
  });
}

const Kernel* Application::kernel_for(Index last_step) const {
  for (const Index wanted : {last_step, Index{0}})
    for (const Kernel* variant : variants)
      if (variant->last_step == wanted) return variant;
  return nullptr;
}

void Application::choose_row_ends(std::span<const Edge> of_steps) {
  // Copying so many bytes of a row takes about as long as one step takes over its two ends.
  constexpr Index worth_copying = 4096;
  const Kernel* dense = kernel_for(1);
  if (dense == nullptr || dense->padding_bytes < 0 || domain.empty() ||
      domain[-1] * dense->padding_bytes > worth_copying * std::ssize(udfs))
    return;
  for (const Operand& operand : operands)
    if (operand.role != lookup_role && domain[-1] * size_of(operand.type) > longest_padded_row) return;
  for (const Operand& operand : operands)
    row_ends.push_back(operand.edges.empty() ? Edge() : operand.edges.back());
  row_ends.insert(row_ends.end(), of_steps.begin(), of_steps.end());
}

Tile Application::blank_tile() const {
  Tile tile;
  tile.start = Coords::all(max_axes, 0);
  tile.shape = tile.step = Coords::all(max_axes, 1);
  tile.extent = domain.trailing(max_axes, 1);
  tile.axes = domain.axes();
  tile.uniforms = uniforms.data();
  tile.udf = udf().callable;
  return tile;
}

bool Application::measure_halos() {
  std::vector<Plane> planes(operands.size());
  for (std::size_t n = 0; n < planes.size(); ++n) {
    planes[n].axes = operands[n].shape.axes();
    planes[n].extent = operands[n].shape.trailing(max_axes, 1);
  }
  Tile tile = blank_tile();
  tile.inputs = planes.data();
  std::vector<Halo> halos(operands.size() + 1 + kernel->windows.size(), Halo::none(max_axes));
  if (!kernel->halos(tile, halos.data())) return false;
  windows.assign(halos.end() - std::ssize(kernel->windows), halos.end());
  halos.resize(operands.size() + 1);
  for (Halo& halo : halos) {
    // A bound may be far wider than what is really read, so the checked path may still cope.
    double bytes = sizeof(double);
    for (int axis = 0; axis < max_axes; ++axis) {
      halo.before[axis] = std::max<Index>(halo.before[axis], 0);
      halo.after[axis] = std::max<Index>(halo.after[axis], 0);
      bytes *= static_cast<double>(halo.before[axis]) + static_cast<double>(halo.after[axis]) + 1;
    }
    if (bytes > static_cast<double>(std::min<Index>(allowance(Use::work) / 8, 64 << 20))) return false;
  }
  for (std::size_t n = 0; n < operands.size(); ++n)
    operands[n].halo = halos[n].trailing(operands[n].shape.axes());
  margin = halos.back().trailing(domain.axes());
  return true;
}

std::string roles_of_inputs(const Udf& udf) {
  std::string roles;
  for (const char role : udf.roles) {
    if (role == state_role) roles.append(udf.results.size(), cell_role);
    if (role != state_role && role != uniform_role && role != filled_role) roles += role;
  }
  return roles;
}

std::shared_ptr<Application> make_application(Udf udf, const std::vector<Handle>& arrays,
                                              const Coords& domain) {
  auto application = std::make_shared<Application>();
  for (const char role : roles_of_inputs(udf))
    application->operands.push_back(
        make_operand(static_cast<Role>(role), *arrays[application->operands.size()], domain));
  for (const Kernel* kernel : kernels_ending_in(udf)) {
    if (kernel->steps.size() > 1) continue;
    if (application->kernel == nullptr || kernel->sweep != nullptr) application->kernel = kernel;
    if (kernel->rows != nullptr) application->variants.push_back(kernel);
  }
  application->name = application->kernel != nullptr ? application->kernel->name : "the UDF";
  if (comm::ranks() > 1) application->parameters = parameters_of(udf, application->operands);
  application->domain = domain;
  application->margin = Halo::none(domain.axes());
  application->results = udf.results;
  application->uniforms = udf.uniforms;
  application->udfs = {std::make_shared<Udf>(std::move(udf))};
  check_shapes(*application);
  warn_of_misalignment(*application, arrays);
  application->path = choose_path(*application);
  if (application->path != Path::vector) application->variants.clear();
  application->choose_row_ends({});
  application->learned = std::vector<LearnedHalo>(application->path == Path::checked ? arrays.size() : 0);
  return application;
}

std::vector<NodePtr> operand_nodes(const Application& application, const std::vector<Handle>& arrays) {
  std::vector<NodePtr> nodes;
  for (const Operand& operand : application.operands) {
    const NodePtr& node = arrays[nodes.size()]->node;
    nodes.push_back(node->shape() == operand.shape ? node : std::make_shared<Repeated>(node, operand.shape));
  }
  return nodes;
}

Handle result_of(const std::vector<Handle>& arrays, NodePtr node) {
  auto result = std::make_shared<ArrayData>(*arrays.front());
  result->node = std::move(node);
  for (std::size_t n = 1; n < arrays.size(); ++n) {
    result->origin = combine_origins(result->origin, arrays[n]->origin);
    if (!result->labels && arrays[n]->node->shape() == arrays.front()->node->shape())
      result->labels = arrays[n]->labels;
  }
  if (result->labels) result->labels = result->labels->computed();
  return result;
}

Plane plane_of(const View& view, const Coords& position) {
  Plane plane;
  plane.data = view.at(position);
  plane.stride = view.strides.trailing(max_axes, 0);
  plane.axes = view.box.axes();
  return plane;
}

}  // namespace slope::detail

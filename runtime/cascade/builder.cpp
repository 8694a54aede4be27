#include "cascade/builder.hpp"

#include <algorithm>

#include "kernel/result_node.hpp"

namespace slope::detail {
namespace {

/// The rows that a step is likely to make in one turn, when the rows are not planes.
constexpr Index usual_band = 4;

const Application* application_of(const Node& node) {
  const auto* kernel = dynamic_cast<const KernelNode*>(&node);
  return kernel != nullptr ? kernel->application().get() : nullptr;
}

void widen(Halo& halo, const Halo& other) {
  for (int axis = -3; axis < 0; ++axis) {
    halo.before[axis] = std::max(halo.before[axis], other.before[axis]);
    halo.after[axis] = std::max(halo.after[axis], other.after[axis]);
  }
}

}  // namespace

bool can_cascade(const Node& node) {
  if (node.axes() == 0 || node.shape().product() == 0) return false;
  const Application* application = application_of(node);
  if (application == nullptr) return node.converts();
  const Kernel* kernel = application->kernel_for(1);
  return kernel != nullptr && application->udfs.size() == 1 && !kernel->escapes && kernel->lead_axis != 0 &&
         kernel->lead_axis >= -3 && std::ranges::all_of(application->results, [](const ResultShape& result) {
           return result.channels == 0 && result.block.empty();
         });
}

std::pair<const Node*, int> maker_of(const Node& node) {
  if (dynamic_cast<const ResultNode*>(&node) == nullptr) return {&node, 0};
  return {node.inputs()[0].get(), node.part()};
}

int CascadeBuilder::add_input(const NodePtr& node, bool is_lookup) {
  inputs_.push_back(node);
  cascade_.is_lookup.push_back(is_lookup);
  return static_cast<int>(inputs_.size()) - 1;
}

int CascadeBuilder::field_for(const NodePtr& node) {
  const auto [maker, part] = maker_of(*node);
  if (has(*maker)) return first_results_.at(maker) + part;
  const auto [known, fresh] = input_fields_.emplace(node.get(), cascade_.fields.size());
  if (fresh) {
    cascade_.fields.push_back({node->type(), add_input(node, false)});
    depths_.push_back({0, 0, 0});
  }
  return known->second;
}

bool CascadeBuilder::read(int number, const Operand& operand) {
  Cascade::Field& field = cascade_.fields[number];
  Halo halo = operand.halo.trailing(3);
  for (int axis = -3; axis < 0; ++axis) {
    if (halo.width(axis) == 0) continue;
    const Edge& edge = operand.edges[operand.shape.axes() + axis];
    Edge& known = field.edges[3 + axis];
    if (field.halo.width(axis) > 0 && (known.rule != edge.rule || known.value != edge.value)) return false;
    known = edge;
    (edge.rule == Edge::Rule::wrap ? cascade_.wraps : has_edges_)[axis] = 1;
    if (cascade_.wraps[axis] == has_edges_[axis]) return false;
    // What is reflected at one edge comes from the other side of the cell.
    if (edge.rule == Edge::Rule::reflect || edge.rule == Edge::Rule::reflect101)
      halo.before[axis] = halo.after[axis] = std::max(halo.before[axis], halo.after[axis]);
  }
  widen(field.halo, halo);
  has_inner_halo_ |= field.input < 0 && !halo.is_none();
  halos_.back().back() = halo;
  return true;
}

bool CascadeBuilder::add(const Node& node) {
  const Application* application = application_of(node);
  CascadeLoad& load = cascade_.load;
  Cascade::Step step{node.shared_from_this(),
                     {},
                     0,
                     application != nullptr ? static_cast<int>(application->results.size()) : 1};
  Coords depth{0, 0, 0};
  halos_.emplace_back();
  for (std::size_t n = 0; const NodePtr& input : node.inputs()) {
    const Operand* operand = application != nullptr ? &application->operands[n++] : nullptr;
    halos_.back().push_back(Halo::none(3));
    if (operand != nullptr && operand->role == lookup_role) {
      if (has(*maker_of(*input).first)) return false;
      if (!lookups_.contains(input.get())) lookups_[input.get()] = add_input(input, true);
      step.reads.push_back(lookups_[input.get()]);
      continue;
    }
    const int field = step.reads.emplace_back(field_for(input));
    if (operand != nullptr && !read(field, *operand)) return false;
    for (int axis = -3; axis < 0; ++axis)
      depth[axis] = std::max(depth[axis], depths_[field][axis] + halos_.back().back().width(axis));
    load.array_bytes += size_of(input->type());
  }
  const Kernel* kernel = application != nullptr ? application->kernel_for(1) : nullptr;
  if (kernel != nullptr) load.axis = std::min(load.axis, kernel->lead_axis);
  step.first_result = first_results_[&node] = static_cast<int>(cascade_.fields.size());
  for (int n = 0; n < step.results; ++n) {
    const Type type = application != nullptr ? application->results[n].type : node.type();
    cascade_.fields.push_back({type});
    depths_.push_back(depth);
    load.array_bytes += size_of(type);
  }
  cascade_.steps.push_back(std::move(step));

  for (int axis = -3; axis < 0; ++axis) load.halo[axis] = std::max(load.halo[axis], depth[axis]);
  ++load.steps;
  load.instructions += kernel != nullptr ? kernel->instructions : 2;
  load.ring_bytes = 0;
  for (const Cascade::Field& field : cascade_.fields)
    load.ring_bytes +=
        size_of(field.type) * ((load.axis == -2 ? usual_band : 1) + field.halo.width(load.axis));
  return true;
}

/// A step is computed as far around the tile as the later ones read any of its results.
void CascadeBuilder::derive_reaches() {
  std::vector<Cascade::Field>& fields = cascade_.fields;
  const auto for_each_read = [&](std::size_t n, auto&& body) {
    const Cascade::Step& step = cascade_.steps[n];
    const Application* application = application_of(*step.node);
    for (std::size_t k = 0; k < step.reads.size(); ++k)
      if (application == nullptr || application->operands[k].role != lookup_role)
        body(fields[step.reads[k]], fields[step.first_result].reach, halos_[n][k]);
  };
  for (std::size_t n = cascade_.steps.size(); n-- > 0;) {
    const auto results = std::span(fields).subspan(cascade_.steps[n].first_result, cascade_.steps[n].results);
    for (const Cascade::Field& result : results) widen(results[0].reach, result.reach);
    for (Cascade::Field& result : results) result.reach = results[0].reach;
    for_each_read(n, [](Cascade::Field& field, const Halo& reach, Halo halo) {
      for (int axis = -3; axis < 0; ++axis) {
        halo.before[axis] += reach.before[axis];
        halo.after[axis] += reach.after[axis];
      }
      widen(field.reach, halo);
    });
  }
  const int axis = cascade_.load.axis;
  for (std::size_t n = 0; n < cascade_.steps.size(); ++n)
    for_each_read(n, [&](Cascade::Field& field, const Halo& reach, const Halo& halo) {
      field.rows_kept =
          std::max(field.rows_kept, field.reach.after[axis] - reach.after[axis] + halo.before[axis]);
    });
  cascade_.load.ring_bytes = 0;
  for (const Cascade::Field& field : fields)
    cascade_.load.ring_bytes += size_of(field.type) * ((axis == -2 ? usual_band : 1) + field.rows_kept);
}

std::vector<NodePtr> CascadeBuilder::finish(const std::vector<const Node*>& results) {
  for (const Node* result : results) cascade_.results.push_back(field_for(result->shared_from_this()));
  derive_reaches();
  const NodePtr whole =
      std::make_shared<CascadeNode>(std::make_shared<Cascade>(std::move(cascade_)), inputs_);
  std::vector<NodePtr> parts;
  parts.reserve(results.size());
  for (int n = 0; n < std::ssize(results); ++n) parts.push_back(std::make_shared<CascadePart>(whole, n));
  return parts;
}

}  // namespace slope::detail

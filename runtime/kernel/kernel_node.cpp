#include "kernel/kernel_node.hpp"

#include <algorithm>

#include "graph/edges.hpp"
#include "kernel/fusion.hpp"

namespace slope::detail {
namespace {

/// What the planner assumes of a halo that only running the UDF will tell.
constexpr Index unknown_reach = 32;

/// Constants are looked for by a walk that remembers nothing, which diamonds would make exponential.
constexpr int deepest_sparse = 12;

}  // namespace

KernelNode::KernelNode(ApplicationPtr application, std::vector<NodePtr> inputs, NodePtr unfused)
    : Node(application->results[0].type, application->domain, std::move(inputs)),
      application_(std::move(application)),
      unfused_(std::move(unfused)),
      pointwise_(application_->is_pointwise()) {
  for (std::size_t n = 0; n < this->inputs().size(); ++n) {
    const Operand& operand = application_->operands[n];
    if (operand.role != stencil_role && application_->udfs.size() == 1) continue;
    for (int axis = -std::min(operand.shape.axes(), axes()); axis < 0; ++axis) {
      const Index guess = application_->path == Path::checked && axis >= -2 ? unknown_reach : 0;
      const Index reach =
          this->inputs()[n]->profile().reach[axis] + std::max(operand.halo.width(axis), guess);
      profile_.reach[axis] = std::max(profile_.reach[axis], reach);
    }
  }
  if (application_->path == Path::vector && std::ranges::all_of(this->inputs(), [](const NodePtr& input) {
        return input->profile().flow == Flow::in_place;
      }))
    profile_.flow = Flow::streamed;
  if (profile_.depth <= deepest_sparse && std::ranges::any_of(this->inputs(), [](const NodePtr& input) {
        return input->profile().background.has_value();
      }))
    profile_.background = result_from([](const Node& input) { return input.profile().background; });
}

void KernelNode::fill(Evaluator& evaluator, const View& out) const {
  sample(evaluator, Coords::all(axes(), 1), out);
}

void KernelNode::sample(Evaluator& evaluator, const Coords& step, const View& out) const {
  compute(evaluator, {out.box, step, {{out}}}, nullptr);
}

void KernelNode::stage(Evaluator& evaluator, const View& out, Batch& batch) const {
  compute(evaluator, {out.box, Coords::all(axes(), 1), {{out}}}, &batch);
}

bool KernelNode::fill_parts(Evaluator& evaluator, const Box& box,
                            std::span<const std::optional<View>> parts) const {
  Request request{box, Coords::all(axes(), 1), {}};
  for (std::size_t n = 0; const ResultShape& result : application_->results) {
    const std::optional<View> part = n < parts.size() ? parts[n++] : std::nullopt;
    if (!part || result.channels > 0 || !result.block.empty()) return false;
    request.targets.push_back({*part});
  }
  compute(evaluator, request, nullptr);
  return true;
}

ChunkLoop KernelNode::chunk_loop() const {
  const Kernel* kernel = application_->kernel_for(1);
  return kernel != nullptr ? kernel->chunk_loop : nullptr;
}

/// The result where the inputs hold the given constants, by a mirror value or because nothing else is read.
std::optional<Scalar> KernelNode::result_from(const Constants& constant_of) const {
  const Application& application = *application_;
  const ResultShape& result = application.results[0];
  if (application.path != Path::vector || application.results.size() > 1 || result.channels > 0 ||
      !result.block.empty())
    return std::nullopt;
  Tile tile = application.blank_tile();
  Index tally = 0;
  tile.tally = &tally;
  alignas(8) std::byte value[8];
  std::vector<std::array<Index, most_lanes>> centres(inputs().size());
  std::vector<Plane> planes(inputs().size() + 1);
  const Kernel* rows = pointwise_ && !application.kernel->escapes ? application.kernel_for(1) : nullptr;
  for (std::size_t n = 0; n < inputs().size(); ++n) {
    const auto centre =
        application.operands[n].role != lookup_role ? constant_of(*inputs()[n]) : std::nullopt;
    if (!centre) rows = nullptr;
    if (!centre) continue;
    std::memcpy(planes[n].data = centres[n].data(), &centre->bits, sizeof centre->bits);
    if (application.kernel->mirror != nullptr &&
        application.kernel->mirror(tile, static_cast<int>(n), planes[n].data, value))
      return scalar_at(type(), value);
  }
  if (rows == nullptr) return std::nullopt;
  planes.back().data = value;
  tile.inputs = planes.data();
  tile.outputs = &planes.back();
  rows->rows(tile);
  return scalar_at(type(), value);
}

std::optional<Scalar> KernelNode::constant_over(const Box& box) const {
  if (!profile().background) return std::nullopt;
  return result_from([&](const Node& input) { return input.constant_over(box.trailing(input.axes())); });
}

void KernelNode::needs(const Box& box, const Need& need) const {
  for (std::size_t n = 0; n < inputs().size(); ++n) {
    const Operand& operand = application_->operands[n];
    if (operand.role == lookup_role) continue;
    for (const Box& source :
         sources_of(operand.shape, operand.edges, input_box(n, {box, Coords::all(axes(), 1), {}})))
      need(*inputs()[n], source);
  }
}

Reading KernelNode::reading(std::size_t input) const {
  const Operand& operand = application_->operands[input];
  if (operand.role == lookup_role) return Reading::whole;
  if (operand.shape.product() < shape().product()) return Reading::repeated;
  return (operand.role == stencil_role && application_->path == Path::checked) || !operand.halo.is_none()
             ? Reading::with_halo
             : Reading::once;
}

std::optional<LineOrder> KernelNode::line_order() const {
  const auto is_number = [](const ResultShape& result) {
    return result.channels == 0 && result.block.empty();
  };
  if (!application_->margin.is_none() || !std::ranges::all_of(application_->results, is_number))
    return std::nullopt;
  return LineOrder();
}

NodePtr KernelNode::lowered(std::vector<NodePtr> inputs) const {
  if (inputs == this->inputs()) return shared_from_this();
  NodePtr unfused = unfused_ ? rebase(unfused_, this->inputs(), inputs) : nullptr;
  return std::make_shared<KernelNode>(application_, std::move(inputs), std::move(unfused));
}

NodePtr KernelNode::fused() const { return unfused_ ? nullptr : fuse(*this); }

}  // namespace slope::detail

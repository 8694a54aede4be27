#include "kernel/fusion.hpp"

#include <algorithm>

#include "kernel/registry.hpp"
#include "kernel/result_node.hpp"

namespace slope::detail {
namespace {

/// Line buffers need rows that fill a few vectors, and the margin must stay a small part of the array.
constexpr Index shortest_buffered_row = 32;

/// The kernel behind a node, when the node is all that the kernel makes and is no block.
const KernelNode* producer(const Node& node) {
  const auto* result = dynamic_cast<const ResultNode*>(&node);
  if (result == nullptr) return dynamic_cast<const KernelNode*>(&node);
  return result->kernel().application()->results.size() == 1 && result->result().channels > 0
             ? &result->kernel()
             : nullptr;
}

/// The node of each step, or nothing when the graph differs from the kernel's chain.
std::vector<const KernelNode*> match(const Kernel& kernel, const KernelNode& last) {
  std::vector<const KernelNode*> nodes(kernel.steps.size());
  nodes.back() = &last;
  for (std::size_t n = nodes.size(); n-- > 0;) {
    const Application& application = *nodes[n]->application();
    if (application.udfs.size() > 1 || application.path != Path::vector ||
        !matches(kernel.steps[n], application.udf()))
      return {};
    const Coords& domain = nodes[n]->shape();
    const bool makes_channels = n + 1 < nodes.size() && application.results[0].channels > 0;
    if (makes_channels ? domain.with_inserted(domain.axes(), application.results[0].channels) != last.shape()
                       : domain != last.shape())
      return {};
    for (std::size_t input = 0; input < nodes[n]->inputs().size(); ++input) {
      const int source = kernel.steps[n].sources[input];
      if (source == Step::outside) continue;
      const KernelNode* found = producer(*nodes[n]->inputs()[input]);
      if (found == nullptr || (nodes[source] != nullptr && nodes[source] != found)) return {};
      nodes[source] = found;
    }
  }
  return nodes;
}

bool same_chain(const Kernel& a, const Kernel& b) {
  return std::ranges::equal(a.steps, b.steps, [](const Step& x, const Step& y) {
    return x.udf == y.udf && std::string_view(x.roles) == y.roles && x.sources == y.sources;
  });
}

/// The rule with which each step's result is read past the ends of rows. Nothing when two readers differ.
std::optional<std::vector<Edge>> row_ends_of(const Kernel& kernel,
                                             const std::vector<const KernelNode*>& nodes) {
  std::vector<Edge> rules(nodes.size());
  std::vector<bool> known(nodes.size());
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    for (std::size_t input = 0; input < nodes[n]->inputs().size(); ++input) {
      const Operand& operand = nodes[n]->application()->operands[input];
      const int source = kernel.steps[n].sources[input];
      if (source == Step::outside || operand.halo.width(-1) == 0) continue;
      const Edge& edge = operand.edges.back();
      if (known[source] && (rules[source].rule != edge.rule || rules[source].value != edge.value))
        return std::nullopt;
      rules[source] = edge;
      known[source] = true;
    }
  }
  return rules;
}

NodePtr fuse_with(const Kernel& kernel, const std::vector<const Kernel*>& candidates,
                  const KernelNode& last) {
  const std::vector<const KernelNode*> nodes = match(kernel, last);
  if (nodes.empty()) return nullptr;
  auto fused = std::make_shared<Application>();
  std::vector<NodePtr> inputs;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    const Application& step = *nodes[n]->application();
    fused->udfs.push_back(step.udfs[0]);
    fused->uniforms.insert(fused->uniforms.end(), step.uniforms.begin(), step.uniforms.end());
    for (std::size_t input = 0; input < step.operands.size(); ++input) {
      if (kernel.steps[n].sources[input] != Step::outside) continue;
      fused->operands.push_back(step.operands[input]);
      inputs.push_back(nodes[n]->inputs()[input]);
    }
  }
  fused->name = kernel.name;
  fused->domain = kernel.spreads_channels ? last.shape().without(-1) : last.shape();
  fused->results = last.application()->results;
  if (kernel.spreads_channels) fused->results[0].channels = last.shape()[-1];
  fused->path = Path::vector;
  fused->kernel = &kernel;
  std::ranges::copy_if(candidates, std::back_inserter(fused->variants),
                       [&](const Kernel* other) { return same_chain(kernel, *other); });
  if (fused->domain.empty() || !fused->measure_halos()) return nullptr;
  if ((kernel.line_buffered || fused->margin.width(-1) > 0) &&
      fused->domain[-1] < shortest_buffered_row + 4 * fused->margin.width(-1))
    return nullptr;
  if (const auto rules = row_ends_of(kernel, nodes)) fused->choose_row_ends(*rules);
  const NodePtr node =
      std::make_shared<KernelNode>(std::move(fused), std::move(inputs), last.shared_from_this());
  return kernel.spreads_channels ? result_node(node, 0) : node;
}

}  // namespace

NodePtr fuse(const KernelNode& last) {
  const std::vector<const Kernel*> candidates = kernels_ending_in(last.application()->udf());
  for (const Kernel* kernel : candidates)
    if (NodePtr node = kernel->steps.size() > 1 ? fuse_with(*kernel, candidates, last) : nullptr) return node;
  return nullptr;
}

NodePtr rebase(const NodePtr& chain, const std::vector<NodePtr>& inputs,
               const std::vector<NodePtr>& replacements) {
  std::vector<NodePtr> below;
  for (std::size_t n = 0; n < chain->inputs().size(); ++n) {
    const NodePtr& input = chain->inputs()[n];
    // One array may be read both as a Lookup and as cells, and then only one of its replacements is whole.
    NodePtr found;
    for (std::size_t k = 0; k < inputs.size(); ++k)
      if (inputs[k] == input && (!found || replacements[k]->peek(Box::whole(input->shape()))))
        found = replacements[k];
    below.push_back(found ? found : rebase(input, inputs, replacements));
  }
  return chain->lowered(std::move(below));
}

}  // namespace slope::detail

#include "ops/lines/line_kernels.hpp"

#include <sstream>

#include "kernel/registry.hpp"

namespace slope::detail {

// A stage is registered under the UDF's roles, followed by a colon and the numbers of its results.
std::vector<Stage> stages_of(const Application& application) {
  const Udf& udf = application.udf();
  const std::string prefix = udf.roles + ':';
  std::vector<Stage> stages;
  if (application.path == Path::checked) return stages;
  std::vector<Plane> planes(application.operands.size());
  for (std::size_t n = 0; n < planes.size(); ++n) {
    planes[n].axes = application.operands[n].shape.axes();
    planes[n].extent = application.operands[n].shape.trailing(max_axes, 1);
  }
  Tile tile = application.blank_tile();
  tile.inputs = planes.data();
  for (const Kernel* kernel : kernels_of(udf.identity)) {
    const Step& step = kernel->steps.back();
    if (!std::string_view(step.roles).starts_with(prefix) || step.uniform_sizes != udf.uniform_sizes)
      continue;
    // Each file that sees the UDF's body has made the same stages.
    if (!stages.empty() && std::string_view(kernel->name) == stages[0].kernel->name) break;
    std::vector<Halo> halos(kernel->inputs.size() + 1, Halo::none(max_axes));
    if (kernel->rows == nullptr || !kernel->halos(tile, halos.data())) return {};
    Stage& stage = stages.emplace_back(Stage{kernel, {}});
    std::istringstream numbers(step.roles + prefix.size());
    for (int number = 0; numbers >> number;) stage.results.push_back(number);
  }
  return stages;
}

}  // namespace slope::detail

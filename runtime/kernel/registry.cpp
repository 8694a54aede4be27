#include "kernel/registry.hpp"

#include <algorithm>
#include <list>
#include <unordered_map>

namespace slope::detail {
namespace {

/// Made on first use, because translated files add to it before main starts.
std::unordered_map<const void*, std::list<Kernel>>& kernels() {
  static auto* const all = new std::unordered_map<const void*, std::list<Kernel>>;
  return *all;
}

}  // namespace

bool add_kernel(Kernel kernel) {
  std::list<Kernel>& list = kernels()[kernel.steps.back().udf];
  const auto shorter = std::ranges::find_if(
      list, [&](const Kernel& other) { return other.steps.size() < kernel.steps.size(); });
  list.insert(shorter, std::move(kernel));
  return true;
}

bool matches(const Step& step, const Udf& udf) {
  return step.udf == udf.identity && udf.roles == step.roles && step.uniform_sizes == udf.uniform_sizes;
}

std::vector<const Kernel*> kernels_of(const void* identity) {
  std::vector<const Kernel*> found;
  if (const auto list = kernels().find(identity); list != kernels().end())
    for (const Kernel& kernel : list->second) found.push_back(&kernel);
  return found;
}

std::vector<const Kernel*> kernels_ending_in(const Udf& udf) {
  std::vector<const Kernel*> found = kernels_of(udf.identity);
  std::erase_if(found, [&](const Kernel* kernel) { return !matches(kernel->steps.back(), udf); });
  return found;
}

}  // namespace slope::detail

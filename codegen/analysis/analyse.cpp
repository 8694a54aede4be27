#include "codegen/analysis/analyse.hpp"

#include "codegen/analysis/clamp.hpp"
#include "codegen/analysis/folding.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/mirror.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

std::string why_scalar(const std::string& function) {
  if (kind_of_function("math::" + function) == Maths::own)
    return ", once for each cell; slope::math::" + function + " stays in vectors, as does --fast-math";
  return kind_of_function(function) == Maths::rounded_with_vector_form
             ? ", whose vector form rounds differently and needs --fast-math"
             : ", which has no vector form";
}

}  // namespace

void analyse(Udf& udf, bool fast_math) {
  if (udf.path == Path::checked) return;
  if (const Input* unbounded = derive_footprint(udf))
    return udf.slow_down(Path::checked, "an offset of '" + unbounded->name + "' has no bound");
  if (is_constant(udf.premise, 0))
    return udf.slow_down(Path::checked, "an offset or a loop's counter leaves the range of its type");
  if (!udf.has_body()) return;

  udf.set_values(without_unused_slots(with_clamped_offsets(udf.values())));
  const Folding folding = fast_math ? Folding{} : folding_in(udf.values());
  udf.needs_optimiser = !fast_math && (udf.needs_optimiser || folding.needs_optimiser);
  if (folding.doubtful != nullptr) {
    udf.can_be_inlined = false;
    return udf.slow_down(Path::scalar, "it calls " + folding.doubtful->name +
                                           " with a constant that the compiler may or may not see, and then "
                                           "rounds otherwise than the library");
  }
  udf.mirror = find_mirror_values(udf.values());
  for (const Expr e : nodes_of(udf.values())) {
    if (!is_scalar_call(e, fast_math)) continue;
    udf.path = Path::scalar;
    udf.reason = "it calls " + e->name + why_scalar(e->name);
  }
}

}  // namespace slope::ir

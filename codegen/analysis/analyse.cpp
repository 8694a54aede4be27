#include "codegen/analysis/analyse.hpp"

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/mirror.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {

void analyse(Udf& udf, bool fast_math) {
  if (udf.path == Path::checked) return;
  if (const Input* unbounded = derive_footprint(udf)) {
    udf.path = Path::checked;
    udf.reason = "an offset of '" + unbounded->name + "' has no bound";
    return;
  }
  if (!udf.has_body()) return;
  udf.mirror = find_mirror_values(udf.values());
  for (const Expr e : nodes_of(udf.values())) {
    if (!is_scalar_call(e, fast_math)) continue;
    udf.path = Path::scalar;
    udf.reason = "it calls " + e->name +
                 (has_vector_form(e) ? ", whose vector form rounds differently and needs --fast-math"
                                     : ", which has no vector form");
  }
}

}  // namespace slope::ir

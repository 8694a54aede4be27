#include "codegen/ir/maths.hpp"

#include <map>

namespace slope::ir {

Maths kind_of_function(std::string_view name) {
  static const auto kinds = [] {
    std::map<std::string_view, Maths> all;
    for (const char* one : {"ceil", "copysign", "fabs", "floor", "fma", "rint", "sqrt", "trunc"})
      all[one] = Maths::instruction;
    for (const char* one : {"fmod", "ldexp", "logb", "nextafter", "remainder", "scalbn"})
      all[one] = Maths::exact;
    for (const char* one : {"lgamma", "tgamma"}) all[one] = Maths::rounded;
    for (const char* one : {"acos",  "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "cos",
                            "cosh",  "erf",   "erfc", "exp",   "exp2", "expm1", "hypot", "log",  "log10",
                            "log1p", "log2",  "pow",  "sin",   "sinh", "tan",   "tanh"})
      all[one] = Maths::rounded_with_vector_form;
    return all;
  }();
  const auto found = kinds.find(name);
  return found != kinds.end() ? found->second : Maths::unknown;
}

}  // namespace slope::ir

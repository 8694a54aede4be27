#include "codegen/ir/maths.hpp"

#include <map>

namespace slope::ir {

int cost_of_own_function(std::string_view name) {
  static const std::map<std::string_view, int> costs = {
      {"math::exp", 26},   {"math::exp2", 24},  {"math::expm1", 30}, {"math::log", 38},  {"math::log2", 36},
      {"math::log10", 38}, {"math::log1p", 50}, {"math::pow", 120},  {"math::cbrt", 56}, {"math::sin", 40},
      {"math::cos", 40},   {"math::tan", 54},   {"math::asin", 44},  {"math::acos", 48}, {"math::atan", 36},
      {"math::atan2", 56}, {"math::sinh", 48},  {"math::cosh", 38},  {"math::tanh", 38}, {"math::erf", 66},
      {"math::hypot", 42}};
  const auto found = costs.find(name);
  return found != costs.end() ? found->second : 0;
}

Maths kind_of_function(std::string_view name) {
  if (cost_of_own_function(name) > 0) return Maths::own;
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

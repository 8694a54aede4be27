#include "codegen/ir/observer.hpp"

#include <cstdlib>
#include <ostream>
#include <stdexcept>

#include "codegen/ir/print.hpp"
#include "codegen/ir/verify.hpp"

namespace slope::ir {

bool Observer::announces(const std::string& pass, const std::string& subject) const {
  if (dumped_ != pass && dumped_ != "all") return false;
  log_ << "after " << pass << ": " << subject << '\n';
  return true;
}

void Observer::after(const char* pass, const Kernel& kernel) const {
  if (announces(pass, kernel.name)) log_ << print(kernel);
  verify(kernel);
}

void Observer::after(const char* pass, const std::string& function, const Block& block,
                     std::span<const Expr> parameters) const {
  if (announces(pass, function)) log_ << print(block);
  verify(block, parameters);
}

bool Observer::survives(const Udf& udf, const std::function<void()>& passes) const {
  try {
    passes();
    return true;
  } catch (const std::logic_error& error) {
    if (std::getenv("SLOPE_NO_FALLBACK") != nullptr) throw;
    log_ << udf.location.file << ':' << udf.location.line << ": warning: slopec failed on '" << udf.name
         << "', which takes a slower path with the same results. This is a bug in Slope: " << error.what()
         << '\n';
    return false;
  }
}

}  // namespace slope::ir

/// Looks at the IR after each pass: verifies it, and prints it for `--dump-ir`.
#pragma once

#include <array>
#include <iosfwd>

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"

namespace slope::ir {

/// In the order in which they run: first those on kernels, and from `schedule` on those on loops.
inline constexpr std::array pass_names{"fuse",   "slide",    "share",     "mirror", "guard",
                                       "narrow", "schedule", "vectorise", "hoist"};

class Observer {
 public:
  /// `dumped` is the name of a pass, "all", or empty.
  Observer(std::ostream& log, std::string dumped) : log_(log), dumped_(std::move(dumped)) {}

  /// Both throw std::logic_error where the pass has broken the IR.
  void after(const char* pass, const Kernel& kernel) const;
  void after(const char* pass, const std::string& function, const Block& block,
             std::span<const Expr> parameters = {}) const;

  /// Runs the passes of one kernel. If a check fails in them, it warns of the bug and returns false.
  bool survives(const Udf& udf, const std::function<void()>& passes) const;

 private:
  bool announces(const std::string& pass, const std::string& subject) const;

  std::ostream& log_;
  std::string dumped_;
};

}  // namespace slope::ir

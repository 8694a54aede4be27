/// Prints where the last stage of a kernel puts its values: an `Outlet` for each row of each result.
#pragma once

#include "codegen/emit/printer.hpp"
#include "codegen/ir/kernel.hpp"

namespace slope::emit {

/// How many values of a result lie side by side for each cell of a row.
ir::Index interleaved(const ir::Result& result);

class Outlets {
 public:
  /// For a stage that writes line buffers.
  Outlets() = default;
  /// Declares them. `arrays` name the results, `row` has the indices of the row, and a tile with a conveyor
  /// has strips of at most `longest` cells.
  Outlets(Printer& out, Names& names, const std::vector<ir::Result>& results,
          const std::vector<std::string>& arrays, const std::string& row, int longest);

  /// The most cells in a strip, given what that is without a conveyor.
  std::string longest(const std::string& cells) const;
  /// What strips are aligned by, given what that is without a conveyor.
  std::string origin(const std::string& position) const;
  /// The expression that ends a strip.
  std::string passes() const;
  /// Declares the pointers for one strip, and adds where each value goes.
  void start_strip(Printer& out, Names& names, std::vector<std::string>& places) const;

 private:
  std::vector<std::pair<std::string, const ir::Result*>> outlets_;
  int longest_ = 0;
};

}  // namespace slope::emit

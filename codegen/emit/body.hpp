/// Prints the computation of expressions along one row.
///
/// Whatever is the same in every cell is computed before the `omp simd` loop. What cannot stand inside one,
/// such as a loop over a radius, a gather or a library call, works on a strip of the row at a time, through
/// arrays, with simd loops before, within and after it.
#pragma once

#include <functional>
#include <map>
#include <unordered_map>

#include "codegen/emit/printer.hpp"
#include "codegen/ir/kernel.hpp"

namespace slope::emit {

struct Store {
  std::string place;
  ir::Expr value;
};

/// The row that a stage is at.
struct Row {
  /// The loops over the axes before the last have the variables i1 (axis -2), i2, and so on.
  int outer_axes = 0;
  /// How many of them a line buffer has.
  int buffer_axes = 0;
  /// The range of j, and the column that cell j reads at offset 0.
  std::string first, last, column = "j";
  ir::Location location = {};
};

class Body {
 public:
  static constexpr int strip = 256;

  /// `sources` are the names of the kernel's sources.
  Body(Printer& out, Names& names, const ir::Kernel& kernel, std::vector<std::string> sources);

  /// Prints the parts of `roots` that are the same in every cell, so that they are not printed again inside
  /// any block that is opened later.
  void hoist(std::span<const ir::Expr> roots);
  /// Prints what `e` needs for a single cell, and returns its text.
  std::string value(ir::Expr e);
  void name(ir::Expr e, const std::string& words) { scope_.names[e] = words; }

  bool needs_strips(std::span<const ir::Expr> roots) const;
  void start_row(Row row) { row_ = std::move(row); }
  /// Declares the pointers to the rows that `roots` read, as far as their offsets are known here.
  void declare_rows(std::span<const ir::Expr> roots);
  /// From here on, reads the row of `load` through the pointer that `replace` declares, given the present
  /// one.
  void replace_row(ir::Expr load, const std::function<std::string(const std::string& row)>& replace);
  /// Copies the cells that `roots` read at constant offsets into arrays, and reads them from there
  /// afterwards. `step` is that of the columns, or 0 when it is known only at run time.
  void preload(std::span<const ir::Expr> roots, ir::Index step);
  /// Declares room for a strip of values, and returns the place of cell j in it.
  std::string declare_strip(ir::Type type, const std::string& wish);
  /// Prints the loops over j that make these stores. `clause` is added to the last one's pragma.
  void store_all(const std::vector<Store>& stores, const std::string& clause = "");

  /// What is named between these two is forgotten afterwards.
  template <class... Parts>
  void open(const Parts&... parts) {
    out_.open(parts...);
    outer_.push_back(scope_);
  }
  void close();

 private:
  struct LoopNames {
    std::string counter;
    std::vector<std::string> carried;
  };

  struct Scope {
    std::unordered_map<ir::Expr, std::string> names;
    /// By what they are initialised with.
    std::map<std::string, std::string> row_constants;
    std::unordered_map<ir::Expr, LoopNames> finished;
    std::map<ir::Index, LoopNames> running;
    std::uint32_t bound = 0;
  };

  static std::string from_storage(ir::Type type, const std::string& place);
  /// Whether it is only a name for something else, and so needs none of its own.
  static bool is_alias(ir::Expr e);
  bool is_known(ir::Expr e) const {
    return scope_.names.contains(e) || scope_.finished.contains(e) || ir::is_constant(e);
  }
  bool is_bound(ir::Expr e) const { return (e->loops & ~scope_.bound) == 0; }
  bool is_barrier(ir::Expr e) const;
  std::vector<ir::Expr> frontier(std::span<const ir::Expr> roots,
                                 const std::function<bool(ir::Expr)>& wanted) const;

  std::string spelled(ir::Expr e, bool as_operand = false);
  std::optional<std::string> leaf(ir::Expr e);
  std::string row_constant(const std::string& type, const std::string& wish, const std::string& value);
  std::string row_pointer(ir::Expr load);
  std::string cell(ir::Expr load);
  std::string position(ir::Expr e);
  std::string lookup_cells(ir::Expr lookup);
  std::vector<std::string> distances_of(ir::Expr lookup);
  std::string looked_up(ir::Expr e);
  void define(ir::Expr e);
  void define_shared(std::span<const ir::Expr> roots, bool all_roots);

  std::string declare_array(ir::Type type, const std::string& wish, int more = 0);
  void pass_barriers(std::span<const ir::Expr> roots);
  void prefetch_lookups(std::span<const ir::Expr> gathers);
  void simd_loop(const std::vector<Store>& stores, const std::string& clause);
  void print_loop(ir::Expr loop, LoopNames names);
  void leave_unless(ir::Expr alive);
  LoopNames start_loop(ir::Expr loop, std::vector<Store>& stores);

  Printer& out_;
  Names& names_;
  const ir::Kernel& kernel_;
  std::vector<std::string> sources_;
  Row row_;
  Scope scope_;
  std::vector<Scope> outer_;
};

}  // namespace slope::emit

#include "codegen/emit/row_loop.hpp"

#include <algorithm>
#include <bit>

#include "codegen/analysis/cost.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/emit/outlets.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/vectorise.hpp"

namespace slope::emit {
namespace {

using ir::Expr;

class RowLoop {
 public:
  RowLoop(Printer& out, Names& names, Body& body, const ir::Kernel& kernel)
      : out_(out), names_(names), body_(body), kernel_(kernel) {}

  void print(const ir::Stage& stage, const RowPlace& row) {
    std::vector<std::string> places;
    places.reserve(row.buffer_rows.size());
    for (const std::string& buffer_row : row.buffer_rows) places.push_back(buffer_row + "[j]");
    const int conveyed = row.column == "j" ? conveyed_cells(stage) : Body::strip / 2;
    const Outlets outlets =
        places.empty() ? Outlets(out_, names_, kernel_.results, row.results, row.result_indices, conveyed)
                       : Outlets();

    // Compilers end a loop of strided loads with many single cells, so a dear body gets its loads beforehand.
    const double cost = ir::cost_of(stage.values);
    const bool preloads = row.column != "j" && cost > 30;
    const bool has_arrays = preloads || body_.needs_strips(stage.values) || !stores_directly(stage);
    const std::string longest = outlets.longest(has_arrays     ? text(Body::strip)
                                                : stage.mirror ? "4096"
                                                               : "whole_row");
    // Shorter blocks follow the outline of a mask more closely, which pays when each cell is dear.
    const int block = cost > 60 ? Body::strip / 4 : Body::strip;
    const std::string shortest = block <= conveyed ? text(block) : outlets.longest(text(block));
    body_.open("for (Strips<", lanes_of(stage), "> strips(", row.first, ", ", row.last, ", ",
               outlets.origin(row.column == "j" ? "tile.start[-1]" : "0"), "); strips.next(",
               stage.mirror ? shortest : longest, ");", outlets.passes(), ')');
    out_.line(stage.mirror ? "" : "const ", "Index first = strips.first, last = strips.last;");
    outlets.start_strip(out_, names_, places);
    if (stage.mirror) print_mirror(stage, places, block, longest);
    if (preloads) body_.preload(stage.values, kernel_.last_step);
    store(places, stage.values, stores_directly(stage));
    body_.close();
  }

 private:
  /// A conveyor overlaps reading, computing and writing best when it gets about eight lines at a time.
  static int conveyed_cells(const ir::Stage& stage) {
    std::uint64_t bytes = 0;
    for (const Expr value : stage.values) bytes += ir::size_of(value->type);
    return std::clamp(static_cast<int>(std::bit_floor(512 / bytes)), std::max(lanes_of(stage), 32),
                      Body::strip);
  }

  /// Compilers interleave vectors in threes and in powers of two. Other groups go through a strip.
  bool stores_directly(const ir::Stage& stage) const {
    return !stage.buffers.empty() || std::ranges::all_of(kernel_.results, [](const ir::Result& result) {
      const auto group = static_cast<std::uint64_t>(interleaved(result));
      return group == 3 || (std::has_single_bit(group) && group <= 16);
    });
  }

  void store(const std::vector<std::string>& places, const std::vector<Expr>& values, bool directly) {
    std::vector<Store> stores;
    for (std::size_t n = 0; n < places.size(); ++n)
      stores.push_back({directly ? places[n] : body_.declare_strip(values[n]->type, "part"), values[n]});
    if (values.size() == places.size()) {
      body_.store_all(stores);
    } else {
      out_.line("int escaped = 0;");
      stores.push_back({"escaped |=", ir::cast(ir::Type::i32, values.back())});
      body_.store_all(stores, " reduction(| : escaped)");
      out_.line("if (escaped != 0) *tile.escaped = true;");
    }
    if (directly) return;
    out_.open("for (Index j = first; j < last; ++j)");
    for (std::size_t n = 0; n < places.size(); ++n) out_.line(places[n], " = ", stores[n].place, ';');
    out_.close();
  }

  /// Sets `mirrored` to whether one cell holds a mirror value.
  void print_probe(const ir::Stage& stage, const std::string& column) {
    out_.line("const Index j = ", column, ';');
    const std::string holds = body_.value(stage.mirror->when);
    out_.line("mirrored = SLOPE_SKIPS_MIRROR_VALUES && (", holds, ");");
  }

  /// One cell decides whether a block is worth testing, so dense data pays for little more than that.
  void print_mirror(const ir::Stage& stage, const std::vector<std::string>& places, int block,
                    const std::string& longest) {
    out_.line("// A block of mirror values needs no neighbours.");
    out_.line("bool mirrored = false;");
    body_.open();
    print_probe(stage, "first");
    body_.close();
    body_.open("if (mirrored)");
    out_.line("int others = 0;");
    body_.store_all({{"others |=", ir::cast(ir::Type::i32, ir::opposite(stage.mirror->when))}},
                    " reduction(| : others)");
    body_.open("if (others == 0)");
    store(places, stage.mirror->gives, stores_directly(stage));
    if (stage.buffers.empty()) out_.line("*tile.tally += strips.own_last - strips.own_first;");
    out_.line("continue;");
    body_.close();
    body_.close();
    body_.open("for (; strips.can_grow(", block, ", ", longest, "); last = strips.grow(", block, "))");
    print_probe(stage, "last");
    out_.line("if (mirrored) break;");
    body_.close();
  }

  /// The cells of the narrowest type in the widest vector.
  static int lanes_of(const ir::Stage& stage) {
    int narrowest = 4;
    for (const Expr e : ir::nodes_of(stage.values))
      if (e->varying &&
          (e->type != ir::Type::boolean || e->op == ir::Op::load || std::ranges::count(stage.values, e) > 0))
        narrowest = std::min(narrowest, ir::size_of(e->type));
    return 64 / narrowest;
  }

  Printer& out_;
  Names& names_;
  Body& body_;
  const ir::Kernel& kernel_;
};

}  // namespace

void print_row_loop(Printer& out, Names& names, Body& body, const ir::Kernel& kernel, const ir::Stage& stage,
                    const RowPlace& row) {
  RowLoop(out, names, body, kernel).print(stage, row);
}

}  // namespace slope::emit

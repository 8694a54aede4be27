#include "codegen/emit/row_padding.hpp"

#include <algorithm>

#include "codegen/analysis/row_ends.hpp"
#include "codegen/emit/expression.hpp"

namespace slope::emit {

void RowPadding::declare(const std::vector<std::string>& sources) {
  if (!ir::can_pad_rows(kernel_)) return;
  const auto add = [&](ir::Index source, const ir::Halo& halo, ir::Index rule) {
    const ir::RowReach reach = ir::row_reach(halo).value_or(ir::RowReach{});
    if (ends_.contains(source) || reach.before + reach.after == 0) return;
    ends_[source] = names_.fresh(sources[source] + "_ends");
    out_.line("const RowEnds<", stored_type(kernel_.sources[source].type), ", ", reach.before, ", ",
              reach.after, "> ", ends_[source], "(tile, ", rule, ");");
  };
  const ir::Index inputs = std::ranges::count_if(kernel_.sources, &ir::Source::input);
  for (const ir::Stage& stage : kernel_.stages) {
    for (const ir::Expr load : ir::rows_to_copy(kernel_, stage))
      add(load->value, kernel_.sources[load->value].halo, load->value);
    for (const int buffer : stage.buffers)
      if (stage.step != ir::Step::outside) add(buffer, stage.reach, inputs + stage.step);
  }
}

void RowPadding::copy_inputs(const ir::Stage& stage) {
  if (ends_.empty()) return;
  for (const ir::Expr load : ir::rows_to_copy(kernel_, stage)) {
    const auto ends = ends_.find(load->value);
    if (ends == ends_.end()) continue;
    body_.replace_row(load, [&](const std::string& row) {
      const std::string copy = names_.fresh(row + "_copy"), padded = names_.fresh(row + "_padded");
      out_.line("decltype(", ends->second, ")::Copy ", copy, ';');
      out_.line("const ", stored_type(load->type), "* const ", padded, " = ", ends->second, ".padded(", row,
                ", ", copy, ");");
      return padded;
    });
  }
}

void RowPadding::narrow(const ir::Stage& stage, Row& row) const {
  if (!is_padded(stage)) return;
  row.first = ends_.at(stage.buffers[0]) + ".first()";
  row.last = ends_.at(stage.buffers[0]) + ".last()";
}

void RowPadding::pad(const ir::Stage& stage, const std::vector<std::string>& rows) const {
  for (std::size_t n = 0; is_padded(stage) && n < rows.size(); ++n)
    out_.line(ends_.at(stage.buffers[n]), ".pad(", rows[n], ");");
}

}  // namespace slope::emit

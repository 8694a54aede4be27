/// Prints how a loop nest pads the ends of its rows. For a kernel that cannot, it prints nothing.
#pragma once

#include "codegen/emit/body.hpp"

namespace slope::emit {

class RowPadding {
 public:
  RowPadding(Printer& out, Names& names, Body& body, const ir::Kernel& kernel)
      : out_(out), names_(names), body_(body), kernel_(kernel) {}

  /// Before the loops. `sources` are the names of the kernel's sources.
  void declare(const std::vector<std::string>& sources);

  /// Has the body read padded copies of the input rows that need them.
  void copy_inputs(const ir::Stage& stage);
  /// Narrows the columns of a stage whose buffers are padded.
  void narrow(const ir::Stage& stage, Row& row) const;
  /// After a stage has computed `rows`, one for each of its buffers.
  void pad(const ir::Stage& stage, const std::vector<std::string>& rows) const;

 private:
  bool is_padded(const ir::Stage& stage) const {
    return !stage.buffers.empty() && ends_.contains(stage.buffers[0]);
  }

  Printer& out_;
  Names& names_;
  Body& body_;
  const ir::Kernel& kernel_;
  /// The name of each source's `RowEnds`.
  std::map<ir::Index, std::string> ends_;
};

}  // namespace slope::emit

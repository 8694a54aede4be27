// The evaluator's lines: the spans that a UDF of `lines` or `reduce` reads, and the one that it fills.
#include "codegen/ir/linear.hpp"
#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

using namespace clang;

Value Evaluator::line(QualType span, int input, ir::Expr length) {
  const auto sequence = sequence_in(context_, span);
  if (!sequence || !sequence->size)
    throw Unsupported{"its library's std::span has members that are not known"};
  const int cells = ++objects_made_;
  externals_[cells] = {nullptr, length, sequence->element, "", true, input};
  Value address = allocate(span);
  store(address.moved(sequence->begin), context_.getPointerType(sequence->element), Value::pointer(cells));
  store(address.moved(*sequence->size), context_.getSizeType(), Value::of(ir::cast(ir::Type::u64, length)));
  return address;
}

// Both ways of a branch are taken, so a row may lie outside where no cell goes that way.
ir::Expr Evaluator::row_of(const External& line, ir::Expr offset, QualType type) const {
  if (is_address(type) || type_of(type) != type_of(line.type))
    throw Unsupported{"it uses a line as another type"};
  const Index size = size_of(type);
  const ir::Linear bytes(offset);
  const bool divides = bytes.common_factor() % size == 0 && bytes.constant % size == 0;
  const ir::Expr row =
      divides ? bytes.divided(size).expr() : ir::binary(ir::Op::divide, offset, ir::index(size));
  const ir::Expr last = ir::max(ir::subtract(line.size, ir::index(1)), ir::index(0));
  return ir::min(ir::intern({ir::Op::max, ir::Type::i64, {row, ir::index(0)}}), last);
}

ir::Expr Evaluator::load_line(const External& line, ir::Expr row) {
  const ir::Type type = type_of(line.type);
  if (line.type.isConstQualified()) return ir::load(type, line.input, {row, ir::index(0)});
  ir::Expr value = ir::load(type, line.input, {found.filling.moment, row, ir::index(0)});
  for (const Write& write : found.filling.writes)
    value = ir::select(ir::equal(write.row, row), write.value, value);
  return value;
}

void Evaluator::store_line(const External& line, ir::Expr row, ir::Expr value, ir::Expr condition) {
  if (line.type.isConstQualified()) throw Unsupported{"it writes to a line that it is given to read"};
  if (row->varying) throw Unsupported{"it fills its line at places that depend on the cells"};
  const ir::Expr when = ir::both(ir::all_of(state_->path), condition);
  found.filling.writes.push_back(
      {row, ir::is_constant(when, 1) ? value : ir::select(when, value, load_line(line, row))});
}

}  // namespace slope::frontend

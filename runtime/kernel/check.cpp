#include "kernel/check.hpp"

#include <algorithm>
#include <cfenv>
#include <cmath>

#include "core/text.hpp"
#include "graph/checking.hpp"
#include "kernel/result_node.hpp"
#include "kernel/tiles.hpp"

namespace slope::detail {
namespace {

bool is_nan(Scalar value) {
  return visit(value.type, [&]<class T>(T) { return std::isnan(value.as<T>()); });
}

bool is_signalling_nan(Scalar value) {
  return is_nan(value) && (value.bits >> (value.type == Type::f32 ? 22 : 51) & 1) == 0;
}

bool is_zero(Scalar value) {
  return visit(value.type, [&]<class T>(T) { return value.as<T>() == T{}; });
}

/// One value of one call, on which the kernel and the user's function disagree.
struct Difference {
  /// The call, as the request lists it, and the value's own indices in its array.
  Coords listed, cell;
  std::size_t result;
  Scalar translated, plain;
};

/// What else is known of that call.
struct Evidence {
  /// The floating-point exceptions that the user's function raises.
  int raised = 0;
  /// Of the cells that it may read.
  bool has_nan = false, has_signalling_nan = false;
};

/// Whether C++ allows both values. A NaN that the UDF makes itself raises FE_INVALID, and 1 / -0
/// FE_DIVBYZERO.
bool is_left_open(const Kernel& kernel, const Difference& difference, const Evidence& evidence) {
  if (kernel.open_at_nan &&
      (evidence.has_nan || (evidence.raised & FE_INVALID) != 0 || is_nan(difference.translated)))
    return true;
  return kernel.chooses_zeros && ((is_zero(difference.translated) && is_zero(difference.plain)) ||
                                  (evidence.raised & FE_DIVBYZERO) != 0 || evidence.has_signalling_nan);
}

int exceptions_of(const std::function<void()>& body) {
  std::fexcept_t before{};
  std::fegetexceptflag(&before, FE_ALL_EXCEPT);
  std::feclearexcept(FE_ALL_EXCEPT);
  body();
  const int raised = std::fetestexcept(FE_ALL_EXCEPT);
  std::fesetexceptflag(&before, FE_ALL_EXCEPT);
  return raised;
}

/// Looks through the halo around the cell at which the guard's row starts.
void look_for_nan(const Operand& operand, CellGuard& guard, Evidence& evidence) {
  if (operand.role == lookup_role || !is_floating(operand.type)) return;
  const int axes = operand.shape.axes();
  for_each_run(Box::whole(Coords::all(axes, 1)).grown(operand.halo), 0, [&](const Coords& offsets, Index) {
    const Scalar value = scalar_at(operand.type, guard.fetch(0, offsets.begin(), axes));
    evidence.has_nan |= is_nan(value);
    evidence.has_signalling_nan |= is_signalling_nan(value);
  });
}

[[noreturn]] void report(const Application& application, const Difference& difference) {
  const bool fused = application.udfs.size() > 1;
  fail("the translation of ", application.name, " gives ", difference.translated, " at cell ",
       difference.cell, application.results.size() > 1 ? text(" of result ", difference.result + 1) : "",
       ", where ", fused ? "its steps give " : "the function itself gives ", difference.plain,
       "; translate and compile the file with the same macros, and with the options of slopec flags. If you "
       "did, and the UDF does nothing that C++ leaves undefined, this is a bug in slopec, which slopec build "
       "--reference avoids");
}

/// A second set of results for the calls of a request.
class SecondOpinion {
 public:
  SecondOpinion(Evaluator& evaluator, const Application& application, const Request& first)
      : results_(application.results), first_(first), second_{first.box, first.step, {}} {
    for (const ResultShape& result : results_) {
      cells_.push_back(evaluator.borrow(result.type, cells_of(result, first.box)));
      second_.targets.push_back(target_for(result, first.box, cells_.back().view));
    }
  }

  /// Asks for them.
  const Request& request() const { return second_; }

  /// `real` lists the same calls as the first request, at their places in the array.
  void for_each_difference(const Request& real, const std::function<void(const Difference&)>& body) const {
    for (std::size_t n = 0; n < results_.size(); ++n) {
      const ResultShape& result = results_[n];
      for_each_row(first_.box, [&](Coords listed, Index count) {
        const Index bytes = count * std::max<Index>(result.channels, 1) * size_of(result.type);
        if (result.block.empty() &&
            std::memcmp(first_.targets[n].view.at(listed), second_.targets[n].view.at(listed), bytes) == 0)
          return;
        for (Index column = 0; column < count; ++column) {
          if (column > 0) ++listed[-1];
          compare_call(real, n, listed, body);
        }
      });
    }
  }

 private:
  void compare_call(const Request& real, std::size_t n, const Coords& listed,
                    const std::function<void(const Difference&)>& body) const {
    Box call{real.box.start, Coords::all(listed.axes(), 1)};
    for (int axis = 0; axis < listed.axes(); ++axis)
      call.start[axis] += (listed[axis] - first_.box.start[axis]) * real.step[axis];
    const Box cells = cells_of(results_[n], call);
    const auto values_in = [&](const Target& target) {
      const Coords strides = target.block_strides.trailing(cells.axes(), 0);
      return View{target.view.at(listed), target.view.type, cells, strides};
    };
    const View translated = values_in(first_.targets[n]), plain = values_in(second_.targets[n]);
    for_each_run(cells, 0, [&](const Coords& cell, Index) {
      const Difference difference{listed, cell, n, scalar_at(translated.type, translated.at(cell)),
                                  scalar_at(plain.type, plain.at(cell))};
      if (!same_value(difference.translated, difference.plain)) body(difference);
    });
  }

  const std::vector<ResultShape>& results_;
  const Request& first_;
  Request second_;
  std::vector<Cells> cells_;
};

Index bytes_per_call(const Application& application) {
  Index bytes = 0;
  for (const ResultShape& result : application.results)
    bytes += size_of(result.type) * std::max<Index>(result.channels, 1) * result.block.product();
  return bytes;
}

}  // namespace

std::vector<Box> parts_to_check(const Evaluator& evaluator, const Application& application,
                                const Request& request, const Halo& margin) {
  const CheckLevel level = check_level();
  const Index steps = std::ssize(application.udfs);
  if (level == CheckLevel::none || !application.kernel->exact || (level == CheckLevel::steps && steps > 1))
    return {};
  if (level != CheckLevel::sample) {
    const Index most = checked_piece(evaluator, bytes_per_call(application));
    const Grid pieces(request.box, contiguous_piece(request.box.shape, most), request.box.start);
    std::vector<Box> parts;
    for (Index n = 0; n < pieces.size(); ++n) parts.push_back(pieces[n]);
    return parts;
  }
  Sampler::Ends ends;
  bool has_margin = false;
  for (int axis = 0; axis < request.box.axes(); ++axis) {
    const Index start = request.box.start[axis], step = request.step[axis];
    ends.add(axis, start - step < margin.before[axis],
             start + request.box.shape[axis] * step >= application.domain[axis] - margin.after[axis]);
    has_margin |= margin.width(axis) > 0;
  }
  // A sample of a fused stencil takes a cone of cells at each step. Its margin, which is computed step by
  // step, sees to it that each pass checks each UDF.
  Sampler& sampler = Sampler::of(application.kernel);
  sampler.count(request.box.cells() * bytes_per_call(application) / steps);
  return sampler.pick(request.box, ends, !has_margin);
}

void check_single(Evaluator& evaluator, const KernelNode& node, const Request& request, const Box& part,
                  std::span<const Cells> inputs) {
  const CheckScope scope(evaluator, CheckLevel::none);
  const Application& application = *node.application();
  const Request first = node.as_pulled(request).narrowed(part);
  const SecondOpinion second(evaluator, application, first);
  run_cells(evaluator, node, application.udf().checked, second.request(), inputs);
  second.for_each_difference(request.narrowed(part), [&](const Difference& difference) {
    if (is_left_open(*application.kernel, difference, {})) return;
    const Request call = second.request().narrowed({difference.listed, Coords::all(part.axes(), 1)});
    Evidence evidence{
        exceptions_of([&] { run_cells(evaluator, node, application.udf().checked, call, inputs); })};
    for (std::size_t n = 0; n < inputs.size(); ++n) {
      CellGuard guard(evaluator, application, n, *node.inputs()[n], inputs[n].view);
      guard.start_row(call.box.start);
      look_for_nan(application.operands[n], guard, evidence);
    }
    if (!is_left_open(*application.kernel, difference, evidence)) report(application, difference);
  });
}

void check_fused(Evaluator& evaluator, const KernelNode& node, const Request& request, const Box& part,
                 std::span<const Cells> inputs, const std::function<void(const Request&)>& compute_unfused) {
  const CheckScope scope(evaluator, CheckLevel::steps);
  const Application& application = *node.application();
  // The steps find their inputs here, in place of computing them again.
  std::vector<Cells> lent;
  for (std::size_t n = 0; n < inputs.size() && node.as_pulled(request).step == request.step; ++n) {
    const Node& input = *node.inputs()[n];
    const View inside = inputs[n].view.crop(intersect(inputs[n].view.box, Box::whole(input.shape())));
    if (evaluator.find(input, inside.box)) continue;
    evaluator.remember(input, lent.emplace_back(Cells{inside, inputs[n].buffer}));
  }
  const Request first = request.narrowed(part);
  const SecondOpinion second(evaluator, application, first);
  compute_unfused(second.request());
  second.for_each_difference(first, [&](const Difference& difference) {
    if (is_left_open(*application.kernel, difference, {})) return;
    const Request call = second.request().narrowed({difference.listed, Coords::all(part.axes(), 1)});
    const Evidence evidence{exceptions_of([&] { compute_unfused(call); }), is_nan(difference.plain)};
    if (!is_left_open(*application.kernel, difference, evidence)) report(application, difference);
  });
  for (const Cells& cells : lent) evaluator.forget(cells);
}

void check_value(const Application& application, const Kernel& kernel, const Coords& cell, std::size_t result,
                 Scalar translated, Scalar plain, const std::vector<Scalar>& arguments,
                 const std::function<void()>& call) {
  if (same_value(translated, plain)) return;
  const Difference difference{cell, cell, result, translated, plain};
  const Evidence evidence{exceptions_of(call), std::ranges::any_of(arguments, is_nan),
                          std::ranges::any_of(arguments, is_signalling_nan)};
  if (!is_left_open(kernel, difference, evidence)) report(application, difference);
}

void sweep_and_check(const Application& application, Rows sweep, const Tile& tile, std::span<Plane> planes,
                     std::deque<CellGuard>& guards) {
  const Type type = application.operands[0].type;
  const Index count = tile.shape[-1], step = tile.step[-1], size = size_of(type);
  std::byte* const first = planes[0].as<std::byte>();
  std::byte* const lowest = step > 0 ? first : first - (count - 1) * size;
  // Afterwards the row is as it was, and `swept` holds what the kernel made of it.
  std::vector<std::byte> swept(lowest, lowest + count * size);
  sweep(tile);
  std::swap_ranges(swept.begin(), swept.end(), lowest);

  Index changed = 0;
  Tile call = tile;
  call.shape[-1] = 1;
  call.tally = &changed;
  for (Index n = 0; n < count; ++n, call.start[-1] += step) {
    std::byte* const cell = first + n * step * size;
    const Coords position = call.start.trailing(tile.axes, 0);
    for (std::size_t input = 0; input < guards.size(); ++input)
      planes[input] = guards[input].start_row(position);
    const Scalar old = scalar_at(type, cell);
    application.udf().checked(call);
    const Difference difference{position, position, 0, scalar_at(type, &swept[cell - lowest]),
                                scalar_at(type, cell)};
    if (!same_value(difference.translated, difference.plain)) {
      std::memcpy(cell, &old.bits, size);
      Evidence evidence;
      for (std::size_t input = 0; input < guards.size(); ++input)
        look_for_nan(application.operands[input], guards[input], evidence);
      evidence.raised = exceptions_of([&] { application.udf().checked(call); });
      if (!is_left_open(*application.kernel, difference, evidence)) report(application, difference);
    }
    std::memcpy(cell, &difference.translated.bits, size);
  }
}

}  // namespace slope::detail

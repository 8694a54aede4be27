/// From stored numbers to the cells that the user asked for: the CF conventions, then checked conversion.
#pragma once

#include <optional>
#include <vector>

#include "coordinates/missing_cells.hpp"
#include "core/view.hpp"

namespace slope::detail {

class Decoding {
 public:
  /// Only converts.
  explicit Decoding(Type stored) : stored_(stored), numbers_(stored) {}
  /// `default_fill` says that netCDF's own fill value marks missing cells where the attributes name none.
  Decoding(Type stored, const Attributes& attributes, bool default_fill);

  bool is_packed() const { return scale_ || offset_; }
  bool has_missing() const { return !missing_.marks.empty() || missing_.lowest || missing_.highest; }
  /// The attributes that could not be used, in words for a warning.
  const std::vector<std::string>& doubts() const { return missing_.doubts; }
  /// Its `attributes` for a copy of the stored numbers: with the default fill spelled out, and the valid
  /// range in stored units, so that they mean the same in any file and type.
  Attributes restated(Attributes attributes) const;
  /// The narrowest type that holds every cell.
  Type natural_type() const;
  /// Whether cells of `type` can be made where the stored ones lie.
  bool works_in_place(Type type) const { return type == numbers_; }

  /// A cell that the result's type cannot hold, in words that go before and after its position.
  struct Refusal {
    Index cell;
    std::string what, why;
  };

  /// `source` may be `target` if it works in place. Packed data needs a floating `type`.
  std::optional<Refusal> apply(const std::byte* source, Type type, std::byte* target, Index count) const;
  /// Nothing for a refusal.
  std::optional<Scalar> apply(Scalar stored, Type type) const;

 private:
  std::optional<Refusal> apply_block(const std::byte* source, Type type, std::byte* target,
                                     Index count) const;
  /// Converts to a floating type, with NaN for missing cells.
  void mask(const std::byte* source, Type type, std::byte* target, Index count) const;

  /// `numbers_` is `stored_`, or its twin of the other signedness.
  Type stored_, numbers_;
  Missing missing_;
  /// Each in the type in which it is applied.
  std::optional<Scalar> scale_, offset_;
};

/// Whether an attribute speaks of the stored numbers, and so is stale once they have been decoded.
bool describes_packing(std::string_view attribute);
/// Without those.
Attributes unpacked(Attributes attributes);

/// `attributes` with the marks of missing cells in the cells' own type, as netCDF wants them. A `_FillValue`
/// that the type cannot hold is left out.
Attributes typed_attributes(Attributes attributes, Type type);

}  // namespace slope::detail

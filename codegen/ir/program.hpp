/// What the front end finds in a source file: its UDFs, and the calls that apply them.
#pragma once

#include <optional>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// The letters are those that the runtime uses.
enum class Role : char { stencil = 's', cell = 'c', lookup = 'l', line = 'r', uniform = 'u' };

enum class Path { vector, scalar, checked };

/// Along the trailing axes. The widths are invariant, and not negative.
struct Halo {
  std::vector<Expr> before, after;
  int axes() const { return static_cast<int>(before.size()); }
};

struct Read {
  std::vector<Expr> offsets;
  /// What must hold of the uniforms and loop counters for it to be made.
  Expr guard;
};

/// An array parameter.
struct Input {
  std::string name;
  Role role;
  Type type;
  /// Every read, whether or not its value is used, since the UDF itself makes it on the scalar path.
  std::vector<Read> reads = {};
  /// How many offsets or indices it is read with, or -1.
  int offset_count = -1;
  /// The axes that its `index` and `extent` calls need.
  int axes_needed = 0;

  // Derived
  Halo halo = {};
  /// Sorted; nothing when only the halo is known.
  std::optional<std::vector<std::vector<Index>>> offsets = {};
};

/// One array that a UDF makes.
struct Result {
  Type type;
  /// The size of a new last axis, or 0; or what the trailing axes are multiplied by.
  Index channels = 0;
  std::vector<Index> block = {};
  /// Row-major; empty when the IR cannot express the body.
  std::vector<Expr> values = {};
};

/// Where `when` holds, the values are `gives`. Both read only centre cells and uniforms.
struct MirrorRule {
  Expr when;
  std::vector<Expr> gives;
  /// Whether it holds only because NaN passes through arithmetic.
  bool by_arithmetic = false;
};

struct Location {
  std::string file;
  int line = 0;
};

/// A UDF with one binding of its parameters.
struct Udf {
  std::string name;
  Location location;
  /// C++ for the function, or for the address of a lambda's tag. Empty when code cannot name it.
  std::string identity;
  bool is_lambda = false;
  /// A `Role` per parameter.
  std::string roles;
  std::vector<Input> inputs;
  std::vector<Index> uniform_sizes;
  std::vector<Result> results;
  bool uses_position = false;
  /// Whether it sorts floating numbers, and whether it does that or calls `fmin` or `fmax`.
  bool sorts = false, chooses_zeros = false;

  Path path = Path::vector;
  /// Why it is not on the vector path.
  std::string reason;
  /// A binding that no call here makes, compiled for calls in other files.
  bool speculative = false;
  bool swept = false, applied = false;

  // Derived
  std::vector<MirrorRule> mirror;

  /// Whether the IR expresses its body. Its path may still be scalar, for the functions that it calls.
  bool has_body() const { return path != Path::checked && !results.empty() && !results[0].values.empty(); }
  std::vector<Expr> values() const {
    std::vector<Expr> all;
    for (const Result& result : results) all.insert(all.end(), result.values.begin(), result.values.end());
    return all;
  }
};

/// A call of `apply` or `iterate`.
struct Site {
  static constexpr int unknown = -1;

  int udf;
  /// For each array argument, the earlier site whose result it is.
  std::vector<int> sources;
  /// How often its result is used, as an argument of a later site or otherwise.
  int uses = 0;
  /// Whether its result is fed to it again.
  bool iterated = false;
  /// The steps of an `every` or `slice` of its result, along the trailing axes; 0 where only known at run
  /// time.
  std::vector<Index> strides = {};
};

struct Program {
  std::vector<Udf> udfs;
  std::vector<Site> sites;
  /// Whether some stride is taken of an array whose UDF cannot be told from the source.
  bool has_loose_stride = false;
  bool fast_math = false;
};

}  // namespace slope::ir

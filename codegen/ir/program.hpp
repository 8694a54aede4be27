/// What the front end finds in a source file: its UDFs, and the calls that apply them.
#pragma once

#include <optional>

#include "codegen/ir/build.hpp"

namespace slope::ir {

/// The letters are those that the runtime uses. No `Input` is the line to fill or a scan's state, whose
/// numbers are cells. A line is read like a stencil, with its cell n at the offsets (n, 0).
enum class Role : char {
  stencil = 's',
  cell = 'c',
  lookup = 'l',
  line = 'r',
  filled = 'w',
  state = 'b',
  uniform = 'u'
};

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
  /// False for a rule that reads more than that, and only gives a faster way to the same values.
  bool skips_cells = true;
};

struct Location {
  std::string file;
  int line = 0;
};

/// A UDF with one binding of its parameters.
struct Udf {
  std::string name;
  Location location;
  /// C++ for the address that the runtime knows it by. Empty when code cannot name it.
  std::string identity;
  /// C++ for a type whose calls run the user's function. Empty when code cannot name one.
  std::string callable;
  /// A `Role` per parameter.
  std::string roles;
  std::vector<Input> inputs;
  /// Those of its parameters, and then that of the lambda or function object itself; 0 if that holds nothing.
  std::vector<Index> uniform_sizes;
  std::vector<Result> results;
  /// What must hold of the uniforms for the halos and the values to be right. Elsewhere it takes the checked
  /// path.
  Expr premise = boolean(true);
  /// Where this holds the values are wrong, because the UDF throws, say. The checked path then redoes the
  /// tile.
  Expr escape = boolean(false);
  /// Whether the values count on the program being compiled with optimisation.
  bool needs_optimiser = false;
  /// Whether a copy of the user's function, inlined into unchecked loops, is sure to give the same bits.
  bool can_be_inlined = true;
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
  bool escapes() const { return !is_constant(escape, 0); }
  /// Those of all results, and then the escape if there is one.
  std::vector<Expr> values() const {
    std::vector<Expr> all;
    for (const Result& result : results) all.insert(all.end(), result.values.begin(), result.values.end());
    if (escapes()) all.push_back(escape);
    return all;
  }
  /// Takes the place of what `values` gave.
  void set_values(std::span<const Expr> all) {
    for (std::size_t n = 0; Result & result : results)
      for (Expr& value : result.values) value = all[n++];
    if (escapes()) escape = all.back();
  }
  /// Sends it down a slower path.
  void slow_down(Path slower, const std::string& why) {
    path = slower;
    reason = why;
    escape = boolean(false);
    for (Result& result : results) result.values.clear();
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

// The algorithms of <slope/math.hpp>, for a vector V of float or double, of 8 to 64 bytes.
//
// Include this once for each vector unit, inside a namespace and the unit's target region, after a function
// `bool any(mask)` for the results of comparing two V. A lane's result depends on that lane alone, and comes
// from +, -, * and / in a fixed order, so its bits are the same for every V. To suit SSE2, integers are
// never compared, converted or shifted with their sign.

// Sums such as (x + big) - big must stay as written, also under --fast-math. g++ has such options only for
// whole functions, which then cannot be inlined.
#if defined(__clang__)
#pragma float_control(precise, on, push)
#pragma clang fp contract(off)
#elif __GCC_IEC_559 == 0
#define SLOPE_MATH_SHIELDED
#pragma GCC push_options
#pragma GCC optimize("no-fast-math", "no-associative-math", "no-reciprocal-math", "signed-zeros", \
                     "fp-contract=off")
#endif
#define SLOPE_MATH_PART [[gnu::always_inline]] inline
#ifdef SLOPE_MATH_SHIELDED
#define SLOPE_MATH_SHORT [[gnu::noinline]]
#define SLOPE_MATH_LONG [[gnu::noinline]]
#else
#define SLOPE_MATH_SHORT SLOPE_MATH_PART
#define SLOPE_MATH_LONG inline
#endif

namespace math {
namespace parts {

template <int Bytes>
struct Format;
template <>
struct Format<4> {
  using Cell = float;
  using Word = unsigned;
  static constexpr int fraction = 23, bias = 127;
};
template <>
struct Format<8> {
  using Cell = double;
  using Word = unsigned long long;
  static constexpr int fraction = 52, bias = 1023;
};

template <class V>
struct Lanes : Format<sizeof(V{}[0])> {
  typedef typename Format<sizeof(V{}[0])>::Word Words __attribute__((vector_size(sizeof(V))));
};
template <class V>
using Cell = typename Lanes<V>::Cell;
template <class V>
using Word = typename Lanes<V>::Word;
template <class V>
using Words = typename Lanes<V>::Words;

template <class V>
consteval Cell<V> by_type(double for_float, double for_double) {
  return static_cast<Cell<V>>(sizeof(Cell<V>) == 4 ? for_float : for_double);
}

template <class V>
constexpr int fraction = Lanes<V>::fraction;
template <class V>
constexpr int bias = Lanes<V>::bias;
template <class V>
constexpr Word<V> sign_bit = ~(~Word<V>{} >> 1);
template <class V>
constexpr Word<V> fraction_bits = (Word<V>{1} << fraction<V>) - 1;
template <class V>
constexpr Cell<V> infinity = __builtin_inff();
template <class V>
constexpr Cell<V> not_a_number = __builtin_nanf("");
/// From here on, all numbers are whole.
template <class V>
constexpr Cell<V> whole = by_type<V>(0x1p23, 0x1p52);
/// Adding this rounds a small number to an integer, which the lowest bits of the sum then hold.
template <class V>
constexpr Cell<V> rounder = by_type<V>(0x1.8p23, 0x1.8p52);

// clang-format off: the output of scripts/fit_maths.py
template <class V>
constexpr Cell<V> ln2_part1 = by_type<V>(0x1.62e4p-1F, 0x1.62e42fefa4p-1);
template <class V>
constexpr Cell<V> ln2_rest = by_type<V>(0x1.7f7d1cp-20F, -0x1.8432a1b0e2634p-43);
template <class V>
constexpr Cell<V> log10_2_part1 = by_type<V>(0x1.344p-2F, 0x1.34413509f8p-2);
template <class V>
constexpr Cell<V> log10_2_rest = by_type<V>(0x1.3509f8p-18F, -0x1.80433b83b532ap-44);
template <class V>
constexpr Cell<V> quarter_turn_part1 = by_type<V>(0x1.922p+0F, 0x1.921fb54p+0);
template <class V>
constexpr Cell<V> quarter_turn_part2 = by_type<V>(-0x1.2cp-18F, 0x1.10b462p-30);
template <class V>
constexpr Cell<V> quarter_turn_part3 = by_type<V>(0x1.11p-26F, -0x1.cb3b398p-55);
template <class V>
constexpr Cell<V> quarter_turn_rest = by_type<V>(0x1.68c234p-39F, -0x1.d747f23e32ed7p-83);
template <class V>
constexpr Cell<V> half_pi_part1 = by_type<V>(0x1.921fb6p+0F, 0x1.921fb54442d18p+0);
template <class V>
constexpr Cell<V> half_pi_rest = by_type<V>(-0x1.777a5cp-25F, 0x1.1a62633145c07p-54);
template <class V>
constexpr Cell<V> pow_factor_part1 = by_type<V>(0x1.ec8p-1F, 0x1.ec709ep-1);
template <class V>
constexpr Cell<V> pow_factor_rest = by_type<V>(-0x1.ec478cp-14F, -0x1.e2fe0145b01f5p-28);
/// The binary digits of 2 / pi, from the 128th before the point.
inline constexpr unsigned long long two_over_pi[] = {0x0, 0x0, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0,
      0xdb6295993c439041, 0xfe5163abdebbc561, 0xb7246e3a424dd2e0, 0x6492eea09d1921c, 0xfe1deb1cb129a73e,
      0xe88235f52ebb4484, 0xe99c7026b45f7e41, 0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f,
      0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7, 0x4f463f669e5fea2d, 0x7527bac7ebe5f17b, 0x3d0739f78a5292ea,
      0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab};
/// exp(x) = 1 + x + x^2 P(x)
struct Exp {
  static constexpr float f32[] = {0x1.fffdfcp-2F, 0x1.5557bp-3F, 0x1.572a44p-5F, 0x1.10626p-7F};
  static constexpr double f64[] = {0x1.000000000000ap-1, 0x1.55555555554fap-3, 0x1.5555555550853p-5,
      0x1.1111111127cafp-7, 0x1.6c16c18433d1ep-10, 0x1.a01a012a26f4fp-13, 0x1.a01999f064dc2p-16,
      0x1.71df2592ac498p-19, 0x1.28ad8ded19c69p-22, 0x1.ad7f4fb765c15p-26};
};
/// The same, but close to exp(x) - 1
struct Expm1 {
  static constexpr float f32[] = {0x1p-1F, 0x1.5554bp-3F, 0x1.555486p-5F, 0x1.122824p-7F, 0x1.6d9934p-10F};
  static constexpr double f64[] = {0x1p-1, 0x1.5555555555559p-3, 0x1.555555555555ap-5, 0x1.111111110f6ap-7,
      0x1.6c16c16c1442fp-10, 0x1.a01a01afebac1p-13, 0x1.a01a01b0c0a72p-16, 0x1.71ddf84182c9fp-19,
      0x1.27e4c58dda59fp-22, 0x1.af5ee14cfe104p-26, 0x1.1f957eb575981p-29};
};
/// 2 atanh(x) = 2 x + x^3 P(x^2)
struct Log {
  static constexpr float f32[] = {0x1.55557ap-1F, 0x1.995eb8p-2F, 0x1.31e346p-2F};
  static constexpr double f64[] = {0x1.5555555555592p-1, 0x1.999999997fd7cp-2, 0x1.24924941f4aecp-2,
      0x1.c71c52064d313p-3, 0x1.74663f92d33f3p-3, 0x1.39a1a89ac2aecp-3, 0x1.2f06232ca411ep-3};
};
/// 3 atanh(x) = 3 x + x^3 + x^5 P(x^2)
struct Pow {
  static constexpr float f32[] = {0x1.33338p-1F, 0x1.b67be2p-2F, 0x1.67b606p-2F};
  static constexpr double f64[] = {0x1.3333333333464p-1, 0x1.b6db6db683bc2p-2, 0x1.555555a20fdbp-2,
      0x1.1745af69757acp-2, 0x1.d8ae6274db195p-3, 0x1.973fd4edebca3p-3, 0x1.95645e1eddbd6p-3};
};
/// cbrt(x) = P(x), to a third of the digits
struct Cbrt {
  static constexpr float f32[] = {0x1.1b83bap-1F, 0x1.1b6f42p-1F, -0x1.b80c0ep-4F};
  static constexpr double f64[] = {0x1.afd678f1f04c9p-2, 0x1.0e4da1c974f53p+0, -0x1.abe9fa68080abp-1,
      0x1.0574a6aad2e8fp-1, -0x1.6f68c86b85fdap-3, 0x1.b91c92de6735cp-6};
};
/// sin(x) = x + x^3 P(x^2)
struct Sin {
  static constexpr float f32[] = {-0x1.555546p-3F, 0x1.11075p-7F, -0x1.9948bp-13F};
  static constexpr double f64[] = {-0x1.5555555555549p-3, 0x1.111111110f813p-7, -0x1.a01a019c04024p-13,
      0x1.71de356b7022bp-19, -0x1.ae5e5c43afc65p-26, 0x1.5d90051b7e01dp-33};
};
/// cos(x) = 1 + x^2 P(x^2)
struct Cos {
  static constexpr float f32[] = {-0x1p-1F, 0x1.55553ep-5F, -0x1.6c0866p-10F, 0x1.992e16p-16F};
  static constexpr double f64[] = {-0x1p-1, 0x1.555555555553bp-5, -0x1.6c16c16c13e4fp-10,
      0x1.a01a019b5ed86p-16, -0x1.27e4f7486403ap-22, 0x1.1ee97d7ae155p-29, -0x1.8f7ccda2520f5p-37};
};
/// tan(x) = x + x^3 P(x^2)
struct Tan {
  static constexpr float f32[] = {0x1.555562p-2F, 0x1.110d2ep-3F, 0x1.baec2p-5F, 0x1.5c0ecap-6F,
      0x1.6637d2p-7F, -0x1.e0bbbep-16F, 0x1.22861p-8F};
  static constexpr double f64[] = {0x1.55555555554ep-2, 0x1.111111111958cp-3, 0x1.ba1ba1b395f21p-5,
      0x1.664f49cec6323p-6, 0x1.226e0e4a61111p-7, 0x1.d6d9c146f1fc5p-9, 0x1.7d54db947182bp-10,
      0x1.382fa8457c6b1p-11, 0x1.d00f534758462p-13, 0x1.22f14fe0dd6dap-13, -0x1.eda882c703acdp-16,
      0x1.82a5d9ba8600bp-14, -0x1.84922b8ea1999p-15, 0x1.63bec63344082p-16};
};
/// asin(x) = x + x^3 P(x^2)
struct Asin {
  static constexpr float f32[] = {0x1.5555cap-3F, 0x1.33014ep-4F, 0x1.748c5cp-5F, 0x1.8ba2a6p-6F,
      0x1.59da84p-5F};
  static constexpr double f64[] = {0x1.5555555555387p-3, 0x1.333333336f8c9p-4, 0x1.6db6db41d1c6dp-5,
      0x1.f1c72c6ddc68bp-6, 0x1.6e89ef6e9bdf6p-6, 0x1.1c6c2850874d6p-6, 0x1.c6f873e56f05fp-7,
      0x1.8ee4df736c84bp-7, 0x1.aab1f78065efp-8, 0x1.40b2ec1e66f8bp-6, -0x1.0af64c931e7fcp-6,
      0x1.05cecdc60cff8p-5};
};
/// atan(x) = x + x^3 P(x^2)
struct Atan {
  static constexpr float f32[] = {-0x1.555514p-2F, 0x1.997bd2p-3F, -0x1.2253cap-3F, 0x1.a05fcap-4F,
      -0x1.a52f3cp-5F};
  static constexpr double f64[] = {-0x1.5555555555518p-2, 0x1.99999999914cdp-3, -0x1.249249216fb23p-3,
      0x1.c71c70967e0a7p-4, -0x1.745cf54d74043p-4, 0x1.3b114538352ffp-4, -0x1.10f366e209668p-4,
      0x1.dfed0d9f5813bp-5, -0x1.a3a781aa97cabp-5, 0x1.571e167980294p-5, -0x1.c1fb47f9a6ac5p-6,
      0x1.4c295666e8f9fp-7};
};
/// sinh(x) = x + x^3 P(x^2)
struct Sinh {
  static constexpr float f32[] = {0x1.55559ap-3F, 0x1.10f6ep-7F, 0x1.ab585ap-13F};
  static constexpr double f64[] = {0x1.5555555555556p-3, 0x1.11111111110a1p-7, 0x1.a01a01a0291fcp-13,
      0x1.71de3a45f71bfp-19, 0x1.ae6467668e9dp-26, 0x1.611a3a1f02ff5p-33, 0x1.b4cf78fb8461cp-41};
};
/// erf(x) = x + x P(x^2)
struct Erf {
  static constexpr float f32[] = {0x1.06eba8p-3F, -0x1.81273ep-2F, 0x1.ce2d2p-4F, -0x1.b7fbb4p-6F,
      0x1.5419f4p-8F, -0x1.a485e2p-11F, 0x1.4ae4b6p-14F};
  static constexpr double f64[] = {0x1.06eba8214db68p-3, -0x1.812746b0379c2p-2, 0x1.ce2f21a041016p-4,
      -0x1.b82ce31206264p-6, 0x1.565bccfa99f66p-8, -0x1.c02db072e3f18p-11, 0x1.f9a2bf72d06a7p-14,
      -0x1.f4ca948c7d0e1p-17, 0x1.b9827ac3d085bp-20, -0x1.5c16e1d455eb6p-23, 0x1.d7848f91e3e3cp-27,
      -0x1.acdff9a8fcf97p-31};
};
/// erfc(1 + x) = exp(P(x))
struct Erfc {
  static constexpr float f32[] = {-0x1.d97fcp+0F, -0x1.51c9aap+1F, -0x1.afad34p-1F, -0x1.53f93ep-5F,
      0x1.441acp-7F, -0x1.deb754p-10F, 0x1.852c6cp-13F};
  static constexpr double f64[] = {-0x1.d97fbf27aa2a2p+0, -0x1.51c9b0006c1a9p+1, -0x1.afabc11a310cp-1,
      -0x1.5477f091bda31p-5, 0x1.48c9d22821da4p-7, -0x1.033f37eccd0f1p-9, 0x1.f1a792614624dp-13,
      0x1.b9ef0613b5d9fp-16, -0x1.c9ca5b94a0dadp-16, 0x1.489e5f7089c67p-17, -0x1.2ed5699849f24p-19,
      0x1.3f4972df44bd6p-22, 0x1.0c86cd8730c3ap-27, -0x1.db2feb5f3b57cp-27, 0x1.b79011441870ap-29,
      -0x1.8ea7a34989ee1p-32, 0x1.321f0a67e584cp-36};
};
// clang-format on

template <class V>
SLOPE_MATH_PART V all(double value) {
  return static_cast<Cell<V>>(value) - V{};
}

template <class V>
SLOPE_MATH_PART Words<V> bits(V x) {
  return __builtin_bit_cast(Words<V>, x);
}

template <class V>
SLOPE_MATH_PART V from_bits(Words<V> x) {
  return __builtin_bit_cast(V, x);
}

template <class V>
SLOPE_MATH_PART V magnitude(V x) {
  return from_bits<V>(bits(x) & ~sign_bit<V>);
}

/// `x`, negated where `by` has its sign set.
template <class V>
SLOPE_MATH_PART V flipped(V x, V by) {
  return from_bits<V>(bits(x) ^ (bits(by) & sign_bit<V>));
}

/// These two leave NaN as it is.
template <class V>
SLOPE_MATH_PART V at_most(V x, double most) {
  return all<V>(most) < x ? all<V>(most) : x;
}

template <class V>
SLOPE_MATH_PART V within(V x, double least, double most) {
  return at_most(x < all<V>(least) ? all<V>(least) : x, most);
}

/// The leading half of the digits. Its product with another such half, or with what is left over, is exact.
template <class V>
SLOPE_MATH_PART V upper_half(V x) {
  return from_bits<V>(bits(x) & (~Word<V>{} << (fraction<V> / 2 + 1)));
}

/// Terms `first`, `first + 2`... as a polynomial in `square`.
template <const auto& terms, unsigned first, class V>
SLOPE_MATH_PART V every_other_term(V square) {
  if constexpr (first + 2 >= sizeof terms / sizeof terms[0])
    return all<V>(terms[first]);
  else
    return every_other_term<terms, first + 2>(square) * square + terms[first];
}

/// The even and the odd terms are two chains, which the processor runs side by side.
template <class Table, class V>
SLOPE_MATH_PART V polynomial(V x) {
  if constexpr (sizeof(Cell<V>) == 4)
    return every_other_term<Table::f32, 0>(x * x) + x * every_other_term<Table::f32, 1>(x * x);
  else
    return every_other_term<Table::f64, 0>(x * x) + x * every_other_term<Table::f64, 1>(x * x);
}

template <class Table, class V>
SLOPE_MATH_PART V odd_series(V x, V square) {
  return x + x * square * polynomial<Table>(square);
}

/// 2^n, for a whole n that gives a normal number.
template <class V>
SLOPE_MATH_PART V two_to(V n) {
  return from_bits<V>(bits(n + (rounder<V> + bias<V>)) << fraction<V>);
}

/// Like `rounder`, for the `exponent` that `scaled` takes.
template <class V>
constexpr Cell<V> exponent_rounder = rounder<V> + 2 * bias<V>;

/// x 2^n, where `exponent` is n + exponent_rounder. It takes two factors to reach subnormals and infinity.
template <class V>
SLOPE_MATH_PART V scaled(V x, V exponent) {
  const Words<V> half = (bits(exponent) >> 1) << fraction<V>;
  return x * from_bits<V>(half) * from_bits<V>((bits(exponent) << fraction<V>) - half);
}

/// exp(x) = 2^n (1 + excess)
template <class V>
struct Exponential {
  V exponent, excess;
};

template <class Table, class V>
SLOPE_MATH_PART Exponential<V> exponential(V x) {
  const V exponent = x * Cell<V>(1.4426950408889634) + exponent_rounder<V>;
  const V n = exponent - exponent_rounder<V>;
  const V r = (x - n * ln2_part1<V>) - n * ln2_rest<V>;
  return {exponent, r + r * r * polynomial<Table>(r)};
}

/// 2^x, for x from -1/2 to 1/2.
template <class V>
SLOPE_MATH_PART V exp2_near_zero(V x) {
  const V r = x * Cell<V>(0.6931471805599453);
  return 1 + (r + r * r * polynomial<Expm1>(r));
}

/// exp(x) - 1, for x whose 2^(n - 1) is normal.
template <class V>
SLOPE_MATH_PART V expm1_in_range(V x) {
  const Exponential<V> e = exponential<Expm1>(x);
  const V half = from_bits<V>((bits(e.exponent) - (bias<V> + 1)) << fraction<V>);
  return magnitude(x) < Cell<V>(0x1p-60) ? x : 2 * (half * e.excess + (half - Cell<V>(0.5)));
}

/// exp(x) / 2 for x >= 0, which is finite a little further than exp(x).
template <class V>
SLOPE_MATH_PART V half_exp(V x) {
  const Exponential<V> e = exponential<Expm1>(at_most(x, by_type<V>(90, 711)));
  return scaled(1 + e.excess, e.exponent - 1);
}

/// x = 2^exponent mantissa, with a mantissa from sqrt(1/2) to sqrt(2).
template <class V>
struct Factors {
  V exponent, mantissa;
};

/// For positive, finite x.
template <class V>
SLOPE_MATH_PART Factors<V> factors(V x) {
  constexpr Word<V> least = __builtin_bit_cast(Word<V>, Cell<V>(0.7071067811865476));
  constexpr Word<V> one = __builtin_bit_cast(Word<V>, Cell<V>(1));
  const V lift = x < by_type<V>(0x1p-126, 0x1p-1022) ? all<V>(0x1p60) : all<V>(1);
  const Words<V> moved = bits(x * lift) + (one - least);
  const Words<V> exponent = (moved >> fraction<V>) - (bits(lift) >> fraction<V>);
  return {from_bits<V>(exponent + __builtin_bit_cast(Word<V>, rounder<V>)) - rounder<V>,
          from_bits<V>((moved & fraction_bits<V>) + least)};
}

/// log(m) = 2 atanh(s), where s = f / (2 + f) and f = m - 1. Since 2 s = f - s f, the leading term is exact.
template <class V>
SLOPE_MATH_PART V log_of_mantissa(V m) {
  const V f = m - 1, s = f / (m + 1), square = s * s;
  return f - s * (f - square * polynomial<Log>(square));
}

/// `result` where x is positive and finite, and elsewhere what every logarithm gives.
template <class V>
SLOPE_MATH_PART V logarithm_or_limit(V x, V result) {
  const V outside = x == 0 ? all<V>(-infinity<V>) : all<V>(not_a_number<V>);
  return x > 0 ? (x < infinity<V> ? result : x) : outside;
}

/// high + low, where `high` has half the digits.
template <class V>
struct Extended {
  V high, low;
};

/// log2(x), with the ten more bits that a power needs: its error is multiplied by up to 1075.
template <class V>
SLOPE_MATH_PART Extended<V> extended_log2(V x) {
  const Factors<V> of_x = factors(x);
  const V f = of_x.mantissa - 1, f_high = upper_half(f), inverse = 1 / (of_x.mantissa + 1);
  const V s_high = upper_half(f * inverse);
  const V s_low = (((f - 2 * s_high) - s_high * f_high) - s_high * (f - f_high)) * inverse;
  const V s = s_high + s_low, square = s * s;
  const V square_high = upper_half(s_high * s_high);
  const V square_low = (s_high * s_high - square_high) + s_low * (s + s_high);
  // The series is 3 atanh(s), whose first two terms have exact factors.
  const V first = 3 * s_high, second = square_high * s_high;
  const V rest = 3 * s_low + (square_low * s_high + square * (s_low + s * square * polynomial<Pow>(square)));
  const V series_high = upper_half(first + second + rest);
  const V series_low = ((first - series_high) + second) + rest;
  const V most = series_high * pow_factor_part1<V>;
  const V least = series_high * pow_factor_rest<V> + series_low * (pow_factor_part1<V> + pow_factor_rest<V>);
  const V high = upper_half(of_x.exponent + most + least);
  return {high, ((of_x.exponent - high) + most) + least};
}

/// The nearest whole number, for x >= 0.
template <class V>
SLOPE_MATH_PART V nearest_whole(V x) {
  return x < whole<V> ? (x + whole<V>) - whole<V> : x;
}

/// pow(x, y) for any arguments, given |x|^y for those that are ordinary.
template <class V>
SLOPE_MATH_PART V power_or_limit(V x, V y, V power) {
  const V size = magnitude(x), times = magnitude(y), half = times * Cell<V>(0.5);
  const V endless = all<V>(infinity<V>), nan = all<V>(not_a_number<V>);
  power = size == 0 ? (y < 0 ? endless : V{}) : power;
  power = size < endless ? power : size == endless ? (y < 0 ? V{} : endless) : nan;
  const V if_whole = nearest_whole(half) == half ? power : flipped(power, x);
  const V if_broken = x < 0 ? (size == endless ? power : nan) : power;
  power = nearest_whole(times) == times ? if_whole : times > 0 ? if_broken : nan;
  return y == 0 ? all<V>(1) : x == 1 ? x : power;
}

/// For zero and normal numbers. Halving the exponent's bits gives 1 / sqrt(x) within 4%, and each of
/// Newton's steps doubles the digits.
template <class V>
SLOPE_MATH_PART V square_root(V x) {
  constexpr auto start = static_cast<Word<V>>(1.5 * (bias<V> - 0.045) * double{whole<V>});
  const V half = x * Cell<V>(0.5);
  V inverse = from_bits<V>(start - (bits(x) >> 1));
  inverse *= Cell<V>(1.5) - half * inverse * inverse;
  inverse *= Cell<V>(1.5) - half * inverse * inverse;
  if constexpr (sizeof(Cell<V>) == 8) inverse *= 1.5 - half * inverse * inverse;
  const V root = x * inverse;
  return root + (x - root * root) * (inverse * Cell<V>(0.5));
}

/// x = quarters pi / 2 + rest, with a rest from -pi / 4 to pi / 4. Only two bits of `quarters` count.
template <class V>
struct Angle {
  Words<V> quarters;
  V rest;
};

/// The rest of any finite x >= 1. Of 2 / pi, the digits that give whole turns are skipped, and the next 192
/// suffice: no double is within 2^-62 of a multiple of pi / 2.
inline double rest_of_huge_angle(double x, unsigned& quarters) {
  using Long = unsigned long long;
  using Wide = __uint128_t;
  const Long word = __builtin_bit_cast(Long, x), mantissa = (word << 12 >> 12) | 1ULL << 52;
  const Long first = (word >> 52) - 1075 + 126;
  Long digits[3];
  for (Long n = 0, at = first / 64; n < 3; ++n, ++at)
    digits[n] = static_cast<Long>((Wide{two_over_pi[at]} << 64 | two_over_pi[at + 1]) << first % 64 >> 64);
  const Wide turns =
      (Wide{mantissa * digits[0]} << 64) + Wide{mantissa} * digits[1] + (Wide{mantissa} * digits[2] >> 64);
  const bool is_short = (turns >> 125 & 1) != 0;
  quarters = static_cast<unsigned>(turns >> 126) + (is_short ? 1 : 0);
  const Wide part = is_short ? -(turns << 2) : turns << 2;
  const int zeros = __builtin_clzll(static_cast<Long>(part >> 64));
  constexpr Long half_pi = 0xc90fdaa22168c235;  // times 2^63
  const auto rest = static_cast<double>(static_cast<Long>((part << zeros >> 64) * half_pi >> 64));
  return (is_short ? -rest : rest) * __builtin_bit_cast(double, static_cast<Long>(1023 - 63 - zeros) << 52);
}

/// Up to here, the multiples of the parts of a quarter turn are exact, and leave enough digits.
template <class V>
constexpr Cell<V> huge_angle = by_type<V>(6400, 0x1p23);

template <class V>
[[gnu::noinline, gnu::cold]] Angle<V> with_huge_angles(V x, Angle<V> angle) {
  for (unsigned lane = 0; lane < sizeof(V) / sizeof(Cell<V>); ++lane) {
    if (!(x[lane] > huge_angle<V> && x[lane] < infinity<V>)) continue;
    unsigned quarters = 0;
    angle.rest[lane] = static_cast<Cell<V>>(rest_of_huge_angle(x[lane], quarters));
    angle.quarters[lane] = quarters;
  }
  return angle;
}

/// For x >= 0. The first two subtractions are exact, and what the third loses is put back.
template <class V>
SLOPE_MATH_PART Angle<V> angle_of(V x) {
  const V rounded = x * Cell<V>(0.6366197723675814) + rounder<V>, n = rounded - rounder<V>;
  const V exact = (x - n * quarter_turn_part1<V>) - n * quarter_turn_part2<V>;
  const V third = n * quarter_turn_part3<V>, rough = exact - third;
  const Angle<V> angle{bits(rounded), rough + (((exact - rough) - third) - n * quarter_turn_rest<V>)};
  if (any(x > huge_angle<V>)) [[unlikely]]
    return with_huge_angles(x, angle);
  return angle;
}

template <class V>
SLOPE_MATH_PART V by_parity(Words<V> n, V if_even, V if_odd) {
  const Words<V> is_odd = -(n & 1);
  return from_bits<V>((bits(if_even) & ~is_odd) | (bits(if_odd) & is_odd));
}

/// The sine of the angle, `further` quarter turns on.
template <class V>
SLOPE_MATH_PART V sine(Angle<V> angle, unsigned further) {
  const V square = angle.rest * angle.rest;
  const Words<V> quarters = angle.quarters + further;
  const V size =
      by_parity(quarters, odd_series<Sin>(angle.rest, square), 1 + square * polynomial<Cos>(square));
  return from_bits<V>(bits(size) ^ ((quarters >> 1) << (8 * sizeof(Cell<V>) - 1)));
}

/// For x from 0 to 1/2 its arcsine, and from there to 1 half its arccosine.
template <class V>
SLOPE_MATH_PART V small_arc(V x) {
  const V square = x > Cell<V>(0.5) ? (1 - x) * Cell<V>(0.5) : x * x;
  const V arc = odd_series<Asin>(x > Cell<V>(0.5) ? square_root(square) : x, square);
  return x > 1 ? all<V>(not_a_number<V>) : arc;
}

/// quarters pi / 2 + x, for `quarters` of 0, 1/2, 1 or 2.
template <class V>
SLOPE_MATH_PART V turned(V x, V quarters) {
  return quarters * half_pi_part1<V> + (x + quarters * half_pi_rest<V>);
}

}  // namespace parts

template <class V>
SLOPE_MATH_SHORT V exp(V x) {
  using namespace parts;
  const Exponential<V> e = exponential<Exp>(within(x, by_type<V>(-105, -746), by_type<V>(89, 710)));
  return scaled(1 + e.excess, e.exponent);
}

template <class V>
SLOPE_MATH_SHORT V exp2(V x) {
  using namespace parts;
  x = within(x, by_type<V>(-152, -1077), by_type<V>(129, 1025));
  const V exponent = x + exponent_rounder<V>;
  return scaled(exp2_near_zero(x - (exponent - exponent_rounder<V>)), exponent);
}

template <class V>
SLOPE_MATH_SHORT V expm1(V x) {
  using namespace parts;
  return expm1_in_range(within(x, -40, by_type<V>(89, 710)));
}

template <class V>
SLOPE_MATH_SHORT V log(V x) {
  using namespace parts;
  const Factors<V> f = factors(x);
  return logarithm_or_limit(
      x, f.exponent * ln2_part1<V> + (log_of_mantissa(f.mantissa) + f.exponent * ln2_rest<V>));
}

template <class V>
SLOPE_MATH_SHORT V log2(V x) {
  using namespace parts;
  const Factors<V> f = factors(x);
  return logarithm_or_limit(x, f.exponent + log_of_mantissa(f.mantissa) * Cell<V>(1.4426950408889634));
}

template <class V>
SLOPE_MATH_SHORT V log10(V x) {
  using namespace parts;
  const Factors<V> f = factors(x);
  const V rest = log_of_mantissa(f.mantissa) * Cell<V>(0.4342944819032518) + f.exponent * log10_2_rest<V>;
  return logarithm_or_limit(x, f.exponent * log10_2_part1<V> + rest);
}

template <class V>
SLOPE_MATH_LONG V log1p(V x) {
  using namespace parts;
  const V sum = 1 + x, lost = (x - (sum - 1)) / sum;
  const Factors<V> f = factors(sum);
  const V rest = log_of_mantissa(f.mantissa) + (lost + f.exponent * ln2_rest<V>);
  return x == 0 ? x : logarithm_or_limit(sum, f.exponent * ln2_part1<V> + rest);
}

template <class V>
SLOPE_MATH_LONG V pow(V x, V y) {
  using namespace parts;
  const Extended<V> logarithm = extended_log2(magnitude(x));
  // Beyond this, every power but that of 1 is zero or infinite.
  const V times = within(y, -0x1p70, 0x1p70), times_high = upper_half(times);
  const V high = times_high * logarithm.high;
  const V low = (times - times_high) * logarithm.high + times * logarithm.low;
  const V bounded = within(high + low, by_type<V>(-152, -1077), by_type<V>(129, 1025));
  const V exponent = bounded + exponent_rounder<V>;
  const V rest = bounded == high + low ? (high - (exponent - exponent_rounder<V>)) + low : V{};
  const V power = scaled(exp2_near_zero(rest), exponent);
  // The product is NaN where either argument is infinite or NaN.
  const V ordinary = x + (x * 0) * y;
  return any((ordinary > 0 ? V{} : all<V>(1)) > 0) ? power_or_limit(x, y, power) : power;
}

template <class V>
SLOPE_MATH_LONG V cbrt(V x) {
  using namespace parts;
  const V size = magnitude(x);
  const Factors<V> f = factors(size);
  const V third = (f.exponent * Cell<V>(1.0 / 3) + rounder<V>) - rounder<V>, left = f.exponent - 3 * third;
  const V cube = f.mantissa * two_to(left);
  const V root_of_left = left < 0   ? all<V>(0.7937005259840998)
                         : left > 0 ? all<V>(1.2599210498948732)
                                    : all<V>(1);
  // One step of Halley's method triples the digits.
  const V guess = polynomial<Cbrt>(f.mantissa) * root_of_left, cubed = guess * guess * guess;
  const V root = (guess - guess * (cubed - cube) / (2 * cubed + cube)) * two_to(third);
  return size > 0 ? (size < infinity<V> ? flipped(root, x) : x) : x;
}

template <class V>
SLOPE_MATH_LONG V sin(V x) {
  using namespace parts;
  return flipped(sine(angle_of(magnitude(x)), 0), x);
}

template <class V>
SLOPE_MATH_LONG V cos(V x) {
  using namespace parts;
  return sine(angle_of(magnitude(x)), 1);
}

template <class V>
SLOPE_MATH_LONG V tan(V x) {
  using namespace parts;
  const Angle<V> angle = angle_of(magnitude(x));
  const V tangent = odd_series<Tan>(angle.rest, angle.rest * angle.rest);
  return flipped(by_parity(angle.quarters, tangent, -1 / tangent), x);
}

template <class V>
SLOPE_MATH_LONG V asin(V x) {
  using namespace parts;
  const V size = magnitude(x), arc = small_arc(size);
  return flipped(size > Cell<V>(0.5) ? turned(-2 * arc, all<V>(1)) : arc, x);
}

template <class V>
SLOPE_MATH_LONG V acos(V x) {
  using namespace parts;
  const V size = magnitude(x), arc = flipped(small_arc(size), x);
  const V quarters = size > Cell<V>(0.5) ? (x < 0 ? all<V>(2) : V{}) : all<V>(1);
  return turned(size > Cell<V>(0.5) ? 2 * arc : -arc, quarters);
}

template <class V>
SLOPE_MATH_LONG V atan2(V y, V x) {
  using namespace parts;
  const V rise = magnitude(y), run = magnitude(x), one = all<V>(1);
  V less = rise > run ? run : rise, more = rise > run ? rise : run;
  // Two zeros count as 0 and 1, and two infinities as equals.
  more = more == 0 ? one : more;
  const V gap = less == more ? V{} : more - less;
  // Above a slope of 1/2 the angle is measured from the diagonal. Halving keeps the sum finite.
  const V scale = more > 1 ? all<V>(0.5) : one;
  const V slope = (less > gap ? -gap * scale : less) / (less > gap ? less * scale + more * scale : more);
  V angle = turned(odd_series<Atan>(slope, slope * slope), less > gap ? all<V>(0.5) : V{});
  angle = rise > run ? turned(-angle, one) : angle;
  return flipped(flipped(one, x) < 0 ? turned(-angle, all<V>(2)) : angle, y);
}

template <class V>
SLOPE_MATH_LONG V atan(V x) {
  using namespace parts;
  const V size = magnitude(x), one = all<V>(1);
  const V above = size > 2 ? -one : size > Cell<V>(0.5) ? size - 1 : size;
  const V below = size > 2 ? size : size > Cell<V>(0.5) ? size + 1 : one;
  const V quarters = size > 2 ? one : size > Cell<V>(0.5) ? all<V>(0.5) : V{}, slope = above / below;
  return flipped(turned(odd_series<Atan>(slope, slope * slope), quarters), x);
}

template <class V>
SLOPE_MATH_LONG V sinh(V x) {
  using namespace parts;
  const V size = magnitude(x), half = half_exp(size);
  return flipped(size < 1 ? odd_series<Sinh>(size, size * size) : half - Cell<V>(0.25) / half, x);
}

template <class V>
SLOPE_MATH_LONG V cosh(V x) {
  using namespace parts;
  const V half = half_exp(magnitude(x)), sum = half + Cell<V>(0.25) / half;
  return sum < 1 ? all<V>(1) : sum;
}

template <class V>
SLOPE_MATH_SHORT V tanh(V x) {
  using namespace parts;
  const V excess = expm1_in_range(2 * at_most(magnitude(x), 20));
  return flipped(excess / (excess + 2), x);
}

template <class V>
SLOPE_MATH_LONG V erf(V x) {
  using namespace parts;
  constexpr Cell<V> saturated = by_type<V>(4, 6);
  const V size = magnitude(x), near = size + size * polynomial<Erf>(size * size);
  if (!any(size > 1)) return flipped(near, x);
  const Exponential<V> tail = exponential<Exp>(polynomial<Erfc>(within(size, 1, saturated) - 1));
  const V far = size < saturated ? 1 - scaled(1 + tail.excess, tail.exponent) : all<V>(1);
  return flipped(size > 1 ? far : near, x);
}

template <class V>
SLOPE_MATH_LONG V hypot(V x, V y) {
  using namespace parts;
  const V a = magnitude(x), b = magnitude(y), sum = a + b;
  // A power of two brings the squares into range.
  constexpr Cell<V> large = by_type<V>(0x1p50, 0x1p400), step = by_type<V>(0x1p90, 0x1p600);
  const V scale = sum > large ? all<V>(1 / step) : sum < 1 / large ? all<V>(step) : all<V>(1);
  const V back = from_bits<V>(2 * bits(all<V>(1)) - bits(scale));
  const V length = square_root((a * scale) * (a * scale) + (b * scale) * (b * scale)) * back;
  return a == infinity<V> ? a : b == infinity<V> ? b : a == 0 ? b : b == 0 ? a : length;
}

}  // namespace math

#if defined(__clang__)
#pragma float_control(pop)
#elif defined(SLOPE_MATH_SHIELDED)
#pragma GCC pop_options
#endif
#undef SLOPE_MATH_SHIELDED
#undef SLOPE_MATH_PART
#undef SLOPE_MATH_SHORT
#undef SLOPE_MATH_LONG

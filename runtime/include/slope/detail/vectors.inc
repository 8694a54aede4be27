// What generated code does with vectors, besides their operators. generated.hpp includes this once for each
// vector unit, within that unit's namespace, and says in SLOPE_REGISTER_BYTES which one it is.
//
// No vector is larger than a register, and one of floating numbers has at least 16 bytes. Instructions that
// the vector extensions lack are named directly, since <immintrin.h> takes long to compile.

#define SLOPE_INLINE [[gnu::always_inline]] inline

// Making, moving and cutting

template <class V>
SLOPE_INLINE V all(Lane<V> value) {
  return value - V{};
}

template <class V, std::size_t... N>
SLOPE_INLINE V lane_numbers(std::index_sequence<N...>) {
  return V{static_cast<Lane<V>>(N)...};
}

template <class V>
SLOPE_INLINE V lane_numbers() {
  return lane_numbers<V>(EachLane<V>{});
}

/// Lane n of the result is lane `Place::of(n)` of `a` and `b` side by side.
template <class Place, class V, std::size_t... N>
SLOPE_INLINE auto shuffled(V a, V b, std::index_sequence<N...>) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, Place::of(N)...);
#else
  constexpr std::size_t lanes = lanes_of<V>;
  return Vector<Lane<V>, sizeof...(N)>{(Place::of(N) < lanes ? a : b)[Place::of(N) % lanes]...};
#endif
}

template <class V, std::size_t First, class From>
SLOPE_INLINE V slice(From whole) {
  return shuffled<Spaced<First, 1>>(whole, whole, EachLane<V>{});
}

template <class V, class Half>
SLOPE_INLINE V join(Half a, Half b) {
  return shuffled<Spaced<0, 1>>(a, b, EachLane<V>{});
}

/// Every `Step`th cell. It reads none after the last of them.
template <class V, std::size_t Step = 1, std::size_t Pieces = Step>
SLOPE_INLINE V load(const Lane<V>* cells) {
  using Place = Thinned<lanes_of<V>, Step, Pieces - 1>;
  V piece;
  __builtin_memcpy(&piece, cells + Place::start, sizeof piece);
  if constexpr (Pieces == 1)
    return piece;
  else
    return shuffled<Place>(load<V, Step, Pieces - 1>(cells), piece, EachLane<V>{});
}

/// Vector number `Out` of those that hold the first `Known` of `values` lane by lane.
template <std::size_t Out, std::size_t Known, class V, std::size_t Group>
SLOPE_INLINE V interleaved(const V (&values)[Group]) {
  if constexpr (Known == 1)
    return values[0];
  else
    return shuffled<Woven<lanes_of<V>, Group, Out, Known - 1>>(interleaved<Out, Known - 1>(values),
                                                               values[Known - 1], EachLane<V>{});
}

/// The same of all values, where their number is even: those at even and at odd places, taking turns.
template <std::size_t Out, class V, std::size_t Group, std::size_t... N>
SLOPE_INLINE V zipped(const V (&values)[Group], std::index_sequence<N...>) {
  if constexpr (Group % 2 == 1) {
    return interleaved<Out, Group>(values);
  } else {
    const V even[] = {values[2 * N]...}, odd[] = {values[2 * N + 1]...};
    using Half = std::make_index_sequence<Group / 4>;
    return shuffled<Woven<lanes_of<V>, 2, Out % 2, 1>>(zipped<Out / 2>(even, Half{}),
                                                       zipped<Out / 2>(odd, Half{}), EachLane<V>{});
  }
}

template <class V>
SLOPE_INLINE void store(Lane<V>* cells, V value) {
  __builtin_memcpy(cells, &value, sizeof value);
}

template <class V, std::size_t Group, std::size_t... Out>
SLOPE_INLINE void store_group(Lane<V>* cells, const V (&values)[Group], std::index_sequence<Out...>) {
  // The shuffles grow with the square of the group.
  if constexpr (Group <= 6 || Group == 8 || Group == 12 || Group == 16) {
    (store(cells + Out * lanes_of<V>, zipped<Out>(values, std::make_index_sequence<Group / 2>{})), ...);
  } else {
    for (std::size_t lane = 0; lane < lanes_of<V>; ++lane)
      ((cells[lane * Group + Out] = values[Out][lane]), ...);
  }
}

/// The values of each lane side by side.
template <class V, class... More>
SLOPE_INLINE void store(Lane<V>* cells, V first, V second, More... more) {
  const V values[] = {first, second, more...};
  store_group(cells, values, std::make_index_sequence<2 + sizeof...(More)>{});
}

template <class V, class Addresses, std::size_t... N>
SLOPE_INLINE V gather_from(const Addresses* parts, std::index_sequence<N...>) {
  return V{generated::gather<Lane<V>>(parts[N / lanes_of<Addresses>][N % lanes_of<Addresses>])...};
}

template <class V, class Addresses, class... More>
SLOPE_INLINE V gather(Addresses first, More... more) {
  if constexpr (std::is_arithmetic_v<V>) {
    return generated::gather<V>(first);
  } else {
    const Addresses parts[] = {first, more...};
    return gather_from<V>(parts, EachLane<V>{});
  }
}

template <class Addresses>
SLOPE_INLINE void prefetch(Addresses addresses) {
#pragma GCC unroll 8
  for (std::size_t lane = 0; lane < lanes_of<Addresses>; ++lane)
    __builtin_prefetch(std::bit_cast<const void*>(Index{addresses[lane]}), 0, 2);
}

// Converting

template <class V, class From, std::size_t... N>
SLOPE_INLINE V convert_each(From value, std::index_sequence<N...>) {
  return V{static_cast<Lane<V>>(value[N])...};
}

/// As `static_cast` in each lane. g++ 12 finds the unit's own instructions only if it is led to them.
template <class V, class From>
SLOPE_INLINE V convert(From value) {
#ifndef __clang__
  constexpr bool whole = std::is_integral_v<Lane<V>> && std::is_integral_v<Lane<From>>;
  if constexpr (whole && sizeof(V) < sizeof(From) && SLOPE_REGISTER_BYTES < 64) {
    const auto halves = Vector<Resized<Lane<From>, sizeof(Lane<From>) / 2>, 2 * lanes_of<V>>(value);
    const auto low = shuffled<Spaced<0, 2>>(halves, halves, std::make_index_sequence<2 * lanes_of<V>>{});
    return convert<V>(shuffled<Spaced<0, 1>>(low, low, EachLane<V>{}));
  } else if constexpr (whole && sizeof(V) > 2 * sizeof(From) && SLOPE_REGISTER_BYTES == 16) {
    return convert<V>(convert<Vector<Resized<Lane<From>, 2 * sizeof(Lane<From>)>, lanes_of<V>>>(value));
  } else if constexpr (sizeof(V) != sizeof(From) && SLOPE_REGISTER_BYTES > 16) {
    return convert_each<V>(value, EachLane<V>{});
  } else
#endif
  {
    return __builtin_convertvector(value, V);
  }
}

// Conditions

/// Whether some lane of a mask holds.
template <class Mask>
SLOPE_INLINE bool any(Mask mask) {
  if constexpr (sizeof mask <= 8) {
    return __builtin_bit_cast(Resized<int, sizeof mask>, mask) != 0;
#ifdef __x86_64__
  } else if constexpr (sizeof mask == 16) {
    return __builtin_ia32_pmovmskb128(Vector<char, sizeof mask>(mask)) != 0;
#if SLOPE_REGISTER_BYTES >= 32
  } else if constexpr (sizeof mask == 32) {
    return __builtin_ia32_pmovmskb256(Vector<char, sizeof mask>(mask)) != 0;
#endif
#if SLOPE_REGISTER_BYTES == 64
  } else if constexpr (sizeof mask == 64) {
    return __builtin_ia32_cvtb2mask512(Vector<char, sizeof mask>(mask)) != 0;
#endif
#endif
  } else {
    const auto words = Vector<Index, sizeof mask / 8>(mask);
    return (words[0] | words[1]) != 0;
  }
}

template <class V>
SLOPE_INLINE auto unordered(V a, V b) {
  return (a != a) | (b != b);  // NOLINT: a NaN differs from itself
}

// Arithmetic. SLOPE_INSTRUCTION names one for floats and one for doubles, and returns its result.

#define SLOPE_INSTRUCTION(for_float, for_double, kind, ...) \
  V result;                                                 \
  if constexpr (sizeof(Lane<V>) == 4)                       \
    asm(for_float : "=" kind(result) : __VA_ARGS__);        \
  else                                                      \
    asm(for_double : "=" kind(result) : __VA_ARGS__);       \
  return result
#define SLOPE_AVX(name, operands, ...) \
  SLOPE_INSTRUCTION("v" name "ps " operands ", %0", "v" name "pd " operands ", %0", "v", __VA_ARGS__)
#define SLOPE_NEON(name, value) SLOPE_INSTRUCTION(name " %0.4s, %1.4s", name " %0.2d, %1.2d", "w", "w"(value))

template <class V>
SLOPE_INLINE V lesser(V a, V b) {
#if SLOPE_REGISTER_BYTES > 16
  if constexpr (is_real_vector<V>) {
    SLOPE_AVX("min", "%2, %1", "v"(b), "v"(a));
  }
#endif
  return b < a ? b : a;
}

template <class V>
SLOPE_INLINE V greater(V a, V b) {
#if SLOPE_REGISTER_BYTES > 16
  if constexpr (is_real_vector<V>) {
    SLOPE_AVX("max", "%2, %1", "v"(b), "v"(a));
  }
#endif
  return a < b ? b : a;
}

template <class V>
SLOPE_INLINE V fabs(V x) {
  return V(BitsOf<V>(x) & std::numeric_limits<Lane<BitsOf<V>>>::max());
}

template <class V>
SLOPE_INLINE V copysign(V size, V sign) {
  return V(BitsOf<V>(fabs(size)) | (BitsOf<V>(sign) & std::numeric_limits<Lane<BitsOf<V>>>::min()));
}

/// `function` of the lanes of `values`, one after the other; or with --fast-math, the library's vector form.
template <class V, class Function, class... Values>
SLOPE_INLINE V each_lane(Function function, Values... values) {
  Lane<V> results[lanes_of<V>];
#ifdef SLOPE_HAS_VECTOR_FORMS
#pragma omp simd
#endif
  for (std::size_t lane = 0; lane < lanes_of<V>; ++lane)
    results[lane] = function(get<Lane<Values>>(bytes(&values) + lane * sizeof(Lane<Values>))...);
  return load<V>(results);
}

template <class V>
SLOPE_INLINE V sqrt(V x) {
#if SLOPE_REGISTER_BYTES > 16 || defined(__AVX__)
  SLOPE_AVX("sqrt", "%1", "v"(x));
#elif defined(__x86_64__)
  SLOPE_INSTRUCTION("sqrtps %1, %0", "sqrtpd %1, %0", "x", "x"(x));
#elif defined(__aarch64__)
  SLOPE_NEON("fsqrt", x);
#else
  return each_lane<V>([](Lane<V> one) { return std::sqrt(one); }, x);
#endif
}

template <class V>
SLOPE_INLINE V fma(V a, V b, V c) {
#if SLOPE_REGISTER_BYTES > 16
  SLOPE_AVX("fmadd231", "%2, %1", "v"(a), "v"(b), "0"(c));
#elif defined(__aarch64__)
  SLOPE_INSTRUCTION("fmla %0.4s, %1.4s, %2.4s", "fmla %0.2d, %1.2d, %2.2d", "w", "w"(a), "w"(b), "0"(c));
#else
  return each_lane<V>([](Lane<V> x, Lane<V> y, Lane<V> z) { return std::fma(x, y, z); }, a, b, c);
#endif
}

#if SLOPE_REGISTER_BYTES == 64
#define SLOPE_ROUND(mode, neon, otherwise) SLOPE_AVX("rndscale", "$" #mode ", %1", "v"(x))
#elif SLOPE_REGISTER_BYTES == 32
#define SLOPE_ROUND(mode, neon, otherwise) \
  SLOPE_INSTRUCTION("vroundps $" #mode ", %1, %0", "vroundpd $" #mode ", %1, %0", "x", "x"(x))
#elif defined(__aarch64__)
#define SLOPE_ROUND(mode, neon, otherwise) SLOPE_NEON(neon, x)
#else
#define SLOPE_ROUND(mode, neon, otherwise) return copysign(otherwise, x)

/// Adding a number from which on all are whole rounds off the fraction. The sum must be made as it is
/// written.
template <class V>
SLOPE_INLINE V nearest(V x) {
  const V whole = all<V>(1 / std::numeric_limits<Lane<V>>::epsilon()), shift = copysign(whole, x);
  V sum = x + shift;
  asm("" : "+m"(sum));
  return fabs(x) < whole ? sum - shift : x;
}

template <class V>
SLOPE_INLINE V below(V x) {
  const V rounded = nearest(x);
  return x < rounded ? rounded - 1 : rounded;
}
#endif

template <class V>
SLOPE_INLINE V rint(V x) {
  SLOPE_ROUND(12, "frinti", nearest(x));
}

template <class V>
SLOPE_INLINE V floor(V x) {
  SLOPE_ROUND(9, "frintm", below(x));
}

template <class V>
SLOPE_INLINE V ceil(V x) {
  SLOPE_ROUND(10, "frintp", below(-x));
}

template <class V>
SLOPE_INLINE V trunc(V x) {
  SLOPE_ROUND(11, "frintz", below(fabs(x)));
}

/// The cells along one axis of a Lookup that indices stand for, or -1 where a constant applies.
template <class V>
SLOPE_INLINE V resolve(V indices, LookupAxis axis) {
  const V inside = lesser(greater(indices, V{}), all<V>(axis.extent - 1));
  if (axis.rule == Edge::Rule::clamp || !any(inside != indices)) return inside;
  Index each[lanes_of<V>];
  store(each, indices);
  resolve_each(each, lanes_of<V>, axis);
  return load<V>(each);
}

#undef SLOPE_ROUND
#undef SLOPE_NEON
#undef SLOPE_AVX
#undef SLOPE_INSTRUCTION
#undef SLOPE_INLINE

# The compiler options of Slope's own code, and those that its users inherit.

# What "one answer" rests on: no contraction into FMA, and integers that wrap in both builds. The two
# -fno- options change no value; without them g++ vectorises no select, floor or sqrt.
set(SLOPE_EXACT_OPTIONS -ffp-contract=off -fwrapv -fno-trapping-math -fno-math-errno)

add_compile_options(-Wall -Wextra $<$<BOOL:${SLOPE_WERROR}>:-Werror>)

# Vector loops use & on purpose, and a narrow vector unit or a sanitizer may leave one scalar.
add_compile_options("$<$<CXX_COMPILER_ID:Clang>:-Wno-bitwise-instead-of-logical;-Wno-pass-failed>")

set(SLOPE_SANITIZE_OPTIONS "")
if(SLOPE_SANITIZE)
  set(SLOPE_SANITIZE_OPTIONS -fsanitize=${SLOPE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
endif()

# slope_precompile(TARGET [HEADER...]), for a target whose files are compiled one by one.
function(slope_precompile target)
  if(SLOPE_PRECOMPILE)
    target_precompile_headers(${target} PRIVATE
      <algorithm> <atomic> <chrono> <cmath> <filesystem> <functional> <map> <memory> <mutex> <optional> <span>
      <sstream> <string> <thread> <unordered_map> <vector> ${ARGN})
  endif()
endfunction()

# What --fast-math adds. NaN and the infinities keep their meaning, because missing cells are NaN.
set(SLOPE_FAST_MATH_OPTIONS -ffp-contract=fast -fassociative-math -freciprocal-math -fno-signed-zeros)
set_property(GLOBAL PROPERTY SLOPE_FAST_MATH_OPTIONS ${SLOPE_FAST_MATH_OPTIONS})

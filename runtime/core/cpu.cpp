#include "core/cpu.hpp"

#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

std::vector<VectorUnit> units_present() {
  std::vector<VectorUnit> units{VectorUnit::baseline};
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
    return units;
  units.push_back(VectorUnit::avx2);
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    units.push_back(VectorUnit::avx512);
#elif defined(__aarch64__)
  if ((getauxval(AT_HWCAP) & HWCAP_SVE) != 0) units.push_back(VectorUnit::sve);
#endif
  return units;
}

VectorUnit choose_unit() {
  const std::vector<VectorUnit> units = units_present();
  const std::string wanted = environment("SLOPE_VECTOR_UNIT");
  for (const VectorUnit unit : units)
    if (wanted == name_of(unit)) return unit;
  // Generated code asks before main starts, where an exception could not be reported.
  if (!wanted.empty())
    warn(text("SLOPE_VECTOR_UNIT=", wanted, " is no unit of this machine; using ", name_of(units.back())));
  return units.back();
}

}  // namespace

VectorUnit vector_unit() {
  static const VectorUnit unit = choose_unit();
  return unit;
}

const char* name_of(VectorUnit unit) {
  constexpr const char* names[] = {"baseline", "avx2", "avx512", "sve"};
  return names[static_cast<int>(unit)];
}

Index core_cache_bytes() {
  static const Index reported = sysconf(_SC_LEVEL2_CACHE_SIZE);
  return reported > 0 ? std::clamp<Index>(reported, 256 << 10, 4 << 20) : 512 << 10;
}

Index shared_cache_bytes() {
  // The C library adds up the caches of the whole socket, of which a core may reach only one.
  Index kilobytes = 0;
  std::ifstream("/sys/devices/system/cpu/cpu0/cache/index3/size") >> kilobytes;
  return std::clamp<Index>(kilobytes > 0 ? kilobytes << 10 : sysconf(_SC_LEVEL3_CACHE_SIZE), 16 << 20,
                           128 << 20);
}

}  // namespace slope::detail

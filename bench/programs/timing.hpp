// How the stencil benchmarks time an action and report it to the harness.
#pragma once

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <slope/slope.hpp>
#include <string>

/// The seconds that `work` takes, a few times over, as a JSON list. A first call is not counted, as for the
/// peers. BENCH_TURNS replaces `times`.
template <class Work>
std::string timed(Work&& work, int times = 3) {
  if (const char* turns = std::getenv("BENCH_TURNS")) times = std::stoi(turns);
  std::string seconds;
  for (int turn = 0; turn <= times; ++turn) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    if (turn > 0) seconds += (turn > 1 ? ", " : "") + std::to_string(taken.count() * 1e9) + "e-9";
  }
  return "[" + seconds + "]";
}

/// Prints the times with the same summary of the result as `summary` in data.py.
template <class T>
void report(const slope::Runtime& runtime, const std::string& seconds, const slope::Array<T>& result) {
  const auto sizes = result.template as<double>();
  const double high = sizes.max(), low = sizes.min(), first = sizes.slice(0, 0, 3).sum(),
               last = sizes.slice(-1, -3, INT32_MAX).sum();
  const double all = sizes.sum();
  if (runtime.rank() == 0)
    std::printf("{\"seconds\": %s, \"check\": [%.16e, %.16e, %.16e, %.16e, %.16e]}\n", seconds.c_str(), all,
                first, last, low, high);
}

/// Times the caching of what `make` gives. Like the peers, each turn writes to the memory of the turn before.
template <class Make>
void measure(const slope::Runtime& runtime, Make&& make, int times = 3) {
  decltype(make()) result;
  const std::string seconds = timed([&] { result = {}, result = make().cache(); }, times);
  report(runtime, seconds, result);
}

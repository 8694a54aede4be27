// Tries each UDF of a program in four rounds, with other cells and uniforms, and prints a digest of each result.
//   PROGRAM [FIRST]   starts with the UDF at that place in the list
//   PROGRAM cells     prints every cell
#pragma once

#include <sys/time.h>

#include <bit>
#include <cassert>
#include <climits>
#include <complex>
#include <cstring>
#include <functional>
#include <numbers>
#include <optional>

#include "prelude.hpp"

struct Tap {
  int offset;
  float weight;
};

constexpr Settings defaults{1.5f, 2, {0.25, -1, 3}};

template <class T, class... Values>
T of_round(int round, Values... values) {
  const T all[] = {static_cast<T>(values)...};
  return all[round];
}

/// They are in ascending order.
inline const std::vector<float>& weights_of(int round) {
  static const std::vector<float> all[] = {{-2, 0.5f, 1.25f}, {-1, -0.1f, 0, 0.3f, 2, 7}, {}, {3e9f}};
  return all[round];
}

inline const std::vector<Tap>& taps_of(int round) {
  static const std::vector<Tap> all[] = {
      {{-1, 0.25f}, {3, -1}, {0, 0.5f}}, {{-7, 2}, {-7, 0.1f}}, {}, {{9, 0}}};
  return all[round];
}

inline const Settings& settings_of(int round) {
  static const Settings all[] = {defaults, {-0.3f, -1, {2, 0.1, -7}}, {}, {INFINITY, 3, {1e300, -0.0, 1}}};
  return all[round];
}

/// Numbers near zero, some of them equal. Where `wild`, a few are anything that the type can hold.
template <class T>
T scattered(u64 random, bool wild) {
  const u64 kind = (random >> 20) % 64;
  if constexpr (std::is_floating_point_v<T>) {
    using Limits = std::numeric_limits<T>;
    constexpr T rare[] = {NAN, INFINITY, -INFINITY, -0.0, Limits::max(), Limits::denorm_min(), -3e9, 1e19};
    if (wild && kind < 3) return rare[random >> 61];
    const auto value = static_cast<T>(static_cast<double>(random >> 11) * 0x1p-50 - 4);
    return kind > 55 ? std::floor(value) : value;
  } else if constexpr (std::is_same_v<T, bool>) {
    return random >> 63;
  } else {
    if (wild && kind < 2) return kind == 0 ? std::numeric_limits<T>::min() : std::numeric_limits<T>::max();
    if (wild && kind < 12) return static_cast<T>(random ^ random >> 32);
    const int span = kind > 31 ? 8 : 200;
    return static_cast<T>(static_cast<int>(random >> 40) % span - (std::is_signed_v<T> ? span / 2 : 0));
  }
}

/// The longest rows have more than four of the widest vectors of bytes, and the shortest not even one.
template <class T>
[[gnu::noinline]] slope::Array<T> cells_of(int round, int axes, u64 state, Edge edge) {
  slope::Shape shape{of_round<i64>(round, 7, 3, 2, 9), of_round<i64>(round, 75, 131, 270, 13)};
  if (axes == 3) shape.insert(shape.begin(), 2);
  if (round == 2) return input<T>(shape, state).edges(edge);
  Stored<T> cells = room_for<T>(shape);
  for (auto& cell : cells) cell = scattered<T>(state = next_random(state), round != 0);
  return array_of<T>(cells, shape).edges(edge);
}

/// What is known of the results of one round.
inline struct Report {
  bool prints_cells = false;
  u64 digest = 0, cells = 0, changes = 0, previous = 0;

  void add(u64 bits, double value) {
    if (prints_cells) std::printf("cell %lu is %.17g (bits %lx)\n", cells, value, bits);
    digest = digested(digest, bits);
    changes += std::exchange(previous, bits) != bits;
    ++cells;
  }
} report;

template <class T>
[[gnu::noinline]] void report_on(const slope::Array<T>& result) {
  for (const T value : result.to_vector()) report.add(bits_of(value), static_cast<double>(value));
}

template <class T>
void report_on(const std::tuple<slope::Array<T>, slope::Array<T>>& results) {
  report_on(std::get<0>(results));
  report_on(std::get<1>(results));
}

/// One line for each UDF: the percentage of cells that differ from the one before in the first round, which
/// says how much the digests can tell; and then for each round its digest or its error.
inline int try_all(int argc, char** argv, std::initializer_list<void (*)(int)> udfs) {
  const slope::Runtime runtime(argc, argv);
  const bool prints_cells = argc > 1 && std::strcmp(argv[1], "cells") == 0;
  for (const auto udf : std::span(udfs).subspan(argc > 1 && !prints_cells ? std::stoi(argv[1]) : 0)) {
    // Its signal ends a loop that does not end.
    const itimerval limit{.it_interval = {}, .it_value = {.tv_sec = 10, .tv_usec = 0}};
    setitimer(ITIMER_PROF, &limit, nullptr);
    std::string line;
    for (int round = 0; round < 4; ++round) {
      report = {prints_cells};
      if (prints_cells) std::printf("round %d\n", round);
      std::string outcome;
      try {
        udf(round);
        outcome = std::to_string(report.digest);
      } catch (const slope::Error& error) {
        outcome = std::string("error: ") + error.what();
        std::ranges::replace(outcome, '\n', ' ');
      }
      if (round == 0) line = std::to_string(100 * report.changes / std::max<u64>(report.cells, 1));
      line += '\t' + outcome;
    }
    std::puts(line.c_str());
    std::fflush(stdout);
  }
  return 0;
}

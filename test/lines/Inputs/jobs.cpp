// jobs IN OUT AXIS JOB... saves each job's results, under its name and a number. IN has the floats `a` and `b`.
// Translated with SKEW=0 and compiled with SKEW=1, the kernels of the jobs named "skewed" are wrong at a 7.
#include <algorithm>
#include <cstdio>
#include <map>
#include <numeric>
#include <slope/slope.hpp>
#include <stdexcept>

#ifndef SKEW
#define SKEW 0
#endif

using slope::Direction;
using slope::Index;
using Floats = slope::Array<float>;
using Line = std::span<const float>;
using Out = std::span<float>;
using Pair = std::pair<float, float>;
constexpr Direction forward = Direction::forward, backward = Direction::backward;

SLOPE_UDF double add(double before, float x) { return before + x; }
SLOPE_UDF float follow(float before, float x, float rate) { return before + rate * (x - before); }
SLOPE_UDF auto widened(float before, float x) { return 0.5 * before + x; }
SLOPE_UDF float substitute(float next, float factor, float rest) { return factor * next + rest; }
SLOPE_UDF int machine(int state, float x, slope::Lookup<int> next) { return next(state, x > 0); }

SLOPE_UDF Pair eliminate(Pair before, float x, float coupling) {
  const float scale = 1 / (4 - coupling * before.first);
  return {coupling * scale, (x + coupling * before.second) * scale};
}

SLOPE_UDF std::tuple<bool, std::uint8_t, double> mixed(const std::tuple<bool, std::uint8_t, double>& before,
                                                       float x) {
  const auto [odd, count, most] = before;
  return {odd != (x > 0), count + 1, std::max<double>(most, x)};
}

SLOPE_UDF float bounded(float before, float x) {
  if (x == 7) throw std::runtime_error("a seven");
  return before + x;
}

SLOPE_UDF void demean(Line in, Out out) {
  const float mean = std::accumulate(in.begin(), in.end(), 0.0F) / static_cast<float>(in.size());
  for (std::size_t n = 0; n < in.size(); ++n) out[n] = in[n] - mean;
}

/// The first loop computes the same as the second, and writes nothing.
SLOPE_UDF void share(Line in, Out out) {
  float total = 0, so_far = 0;
  for (const float x : in) total += x;
  for (std::size_t n = 0; n < in.size(); ++n) out[n] = (so_far += in[n]) - total;
}

SLOPE_UDF void there_and_back(Line in, Out out, Line weights, float start) {
  if (in.empty()) return;
  out[0] = start;
  for (std::size_t n = 1; n < in.size(); ++n) out[n] = 0.5F * out[n - 1] + weights[n] * in[n];
  for (std::size_t n = in.size() - 1; n-- > 0;) out[n] += 0.25F * out[n + 1];
}

SLOPE_UDF void until_large(Line in, std::span<std::int16_t> out) {
  for (std::size_t n = 0; n < in.size() && in[n] < 1.5F; ++n) out[n] = static_cast<std::int16_t>(n + 1);
}

SLOPE_UDF void least(Line in, std::span<double> out) {
  std::vector<float> sorted(in.begin(), in.end());
  std::ranges::sort(sorted);
  std::copy_n(sorted.begin(), std::min(out.size(), in.size()), out.begin());
}

SLOPE_UDF std::pair<Index, std::array<float, 3>> summary(Line in, Line other, float limit) {
  Index above = 0;
  float sum = 0, dot = 0, most = -9;
  for (std::size_t n = 0; n < in.size(); ++n) {
    above += in[n] > limit ? 1 : 0;
    sum += in[n];
    dot += in[n] * other[n];
    most = std::max(most, in[n]);
  }
  return {above, {sum, dot, most}};
}

SLOPE_UDF float last_and_next(Line in, slope::Stencil<float> level) { return in.back() + level(1); }

float skewed(float x) { return x == 7 ? x + SKEW : x; }
SLOPE_UDF float skewed_step(float, float x) { return skewed(x); }
SLOPE_UDF void skewed_copy(Line in, Out out) { std::transform(in.begin(), in.end(), out.begin(), skewed); }

SLOPE_UDF float skewed_most(Line in) {
  float most = 0;
  for (const float x : in) most = std::max(most, skewed(x));
  return most;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const Floats a = slope::open<float>(argv[1], "a"), b = slope::open<float>(argv[1], "b");
  const int axis = std::stoi(argv[3]), axes = static_cast<int>(a.shape().size());
  std::string job;
  slope::SaveOptions options;
  const auto save = [&](const auto&... results) {
    int n = 0;
    slope::save(argv[2], {{job + std::to_string(n++), results}...}, options);
  };
  const auto total = a.scan(axis, forward, 0, add);
  const auto smooth = [](const Floats& x, int along, Direction way) {
    return x.scan(along, way, 0, follow, 0.25F);
  };
  const auto right = [](slope::Stencil<double> s) { return s(1); };
  const std::vector<int> table{1, 2, 2, 0, 0, 1};

  for (int n = 4; n < argc; ++n) {
    job = argv[n];
    if (job == "compress") options.compression = slope::gzip(1);
    if (job == "total") save(total);
    if (job == "back") save(a.scan(axis, backward, b.at(axis, 0), follow, 0.25F));
    if (job == "cached") save(smooth(a.cache(), axis, backward).cache());
    if (job == "widened") save(a.scan(axis, forward, 1, widened));
    if (job == "machine")
      save(a.scan(axis, forward, 0, machine, slope::from_memory(std::span(table), {3, 2})));
    if (job == "lacking") save(a.scan(axis, forward, 0, substitute, b.at(axis, 0)));
    if (job == "bounded") save(a.scan(axis, forward, 0, bounded));
    if (job == "mixed") std::apply(save, a.scan(axis, backward, {false, 250, -9}, mixed));
    if (job == "thomas") {
      const auto [factor, rest] = a.scan(axis, forward, Pair{0, 0}, eliminate, b);
      save(factor.scan(axis, backward, 0, substitute, rest));
    }
    if (job == "blur") {
      Floats x = a;
      for (int along = axis; along < axes; ++along) x = smooth(smooth(x, along, forward), along, backward);
      save(x);
    }
    if (job == "opposed") save(total, smooth(a, axis, backward), smooth(a, 0, forward));
    if (job == "last") save(total.at(axis, -1));
    if (job == "sliced") save(total.slice(axis, 2, -1).as<float>());
    if (job == "strided") save(total.slice(axis, 1, -1, 3));
    if (job == "flipped") save(total.flip(axis));
    if (job == "stencil") save(total.apply(right));
    if (job == "most") save(total.max(axis));

    if (job == "demean") save(a.lines(axis, demean));
    if (job == "share") save(a.lines(axis, share));
    if (job == "both") save(a.lines(axis, there_and_back, b, b.at(axis, -1)));
    if (job == "until") save(a.lines(axis, until_large));
    if (job == "least") save(a.lines(axis, 3, least));
    if (job == "middle") save(a.lines(axis, 3, least).at(axis, 1));
    if (job == "summary") std::apply(save, a.reduce(axis, summary, b, b.at(axis, 0)));
    if (job == "beside") save(a.reduce(axis, last_and_next, b.at(axis, 0)));
    if (job == "each") {
      Floats x = smooth(a, axis, forward);
      for (int along = axes - 1; along >= 0; --along) x = x.lines(along, demean);
      save(x);
    }
    if (job == "empty") {
      const Floats none = a.slice(axis, 0, 0);
      save(none.scan(axis, forward, 0, add), none.lines(axis, 2, least), a.lines(axis, 0, least),
           none.reduce(axis, skewed_most));
    }

    if (job == "skewed_scan") save(a.scan(axis, backward, 0, skewed_step));
    if (job == "skewed_lines") save(a.lines(axis, skewed_copy));
    if (job == "skewed_reduce") save(a.reduce(axis, skewed_most));

    if (job == "labels") {
      const Floats named = a.with_axis(0, "t", {1, 2, 4, 8})
                               .with_axis(1, "y")
                               .with_axis(2, "x", {5, 6, 7, 8})
                               .edges(slope::Edge::wrap);
      const Floats times = named.coordinate("t").as<float>(), start = named.at("y", 0).at("t", 0);
      const auto sums = named.scan("t", forward, start, add);
      const auto print = [](const auto& array) {
        for (const std::string& name : array.axis_names()) std::printf("%s,", name.c_str());
        std::printf(" %g\n", array.coordinate("x").sum());
      };
      print(sums);
      print(named.lines("t", demean));
      print(named.lines("t", 4, least));
      print(std::get<1>(named.reduce("t", summary, times, start)));
      save(sums.apply(right), named.lines("t", there_and_back, times, start),
           named.scan("x", forward, 0, substitute, times));
    }
    if (job == "no_axis") save(a.scan("depth", forward, 0, add));
    if (job == "fraction") save(a.scan(axis, forward, 0.5, machine, slope::filled<int>({3, 2}, 0)));
    if (job == "full_initial") save(a.scan(axis, forward, a, add));
    if (job == "short_line") save(a.lines(axis, there_and_back, b.slice(axis, 0, 2), 1.0F));
    if (job == "full_cell") save(a.lines(axis, there_and_back, b, b));
    if (job == "negative") save(a.lines(axis, -1, least));
  }
}

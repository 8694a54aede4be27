// engine WORK FILE [MORE]: sweeps, lookups, reductions and checkpoints.
#include "timing.hpp"

static int lowest(int label, int other) { return other != 0 ? std::min(label, other) : label; }

SLOPE_UDF int seed(slope::Stencil<int> s) {
  return s(0, 0) != 0 ? static_cast<int>(s.index(-2) * s.extent(-1) + s.index(-1) + 1) : 0;
}

SLOPE_UDF int scan(slope::Stencil<int> s) {
  if (s(0, 0) == 0) return 0;
  return lowest(lowest(lowest(lowest(s(0, 0), s(-1, -1)), s(-1, 0)), s(-1, 1)), s(0, -1));
}

/// The same sweep on a plain array with a border of zeros.
static void sweep_by_hand(std::vector<int>& cells, slope::Index rows, slope::Index columns) {
  for (slope::Index i = 1; i <= rows; ++i) {
    int* row = &cells[i * (columns + 2)];
    const int* above = row - (columns + 2);
    for (slope::Index j = 1; j <= columns; ++j)
      if (row[j] != 0)
        row[j] = lowest(lowest(lowest(lowest(row[j], above[j - 1]), above[j]), above[j + 1]), row[j - 1]);
  }
}

static void time_sweep(const slope::Runtime& runtime, const char* file, bool by_hand) {
  auto labels = slope::open<int>(file, "a").edges(slope::Edge::constant(0)).apply(seed).cache();
  const slope::Index rows = labels.shape()[0], columns = labels.shape()[1];
  std::vector<int> cells(by_hand ? (rows + 2) * (columns + 2) : 0);
  if (by_hand)
    for (const auto& chunk : labels.chunks())
      for (slope::Index n = 0; const int label : chunk.values()) {
        cells[(chunk.start()[0] + n / chunk.shape()[1] + 1) * (columns + 2) + chunk.start()[1] +
              n % chunk.shape()[1] + 1] = label;
        ++n;
      }
  const auto start = std::chrono::steady_clock::now();
  by_hand ? sweep_by_hand(cells, rows, columns) : void(labels.sweep(slope::Direction::forward, scan));
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  if (by_hand)
    labels = slope::from_memory(std::span(cells), {rows + 2, columns + 2}).slice(0, 1, -1).slice(1, 1, -1);
  report(runtime, std::to_string(taken.count()), labels);
}

SLOPE_UDF float slope_x(slope::Stencil<float> s) { return (s(0, 0, 1) - s(0, 0, -1)) * 0.5F; }

SLOPE_UDF float trilinear(float z, float y, float x, slope::Lookup<float> f) {
  const int k = static_cast<int>(z), j = static_cast<int>(y), i = static_cast<int>(x);
  const auto mix = [](float a, float b, float t) { return a + t * (b - a); };
  const auto row = [&](int plane, int line) {
    return mix(f(plane, line, i), f(plane, line, i + 1), x - static_cast<float>(i));
  };
  const auto plane = [&](int n) { return mix(row(n, j), row(n, j + 1), y - static_cast<float>(j)); };
  return mix(plane(k), plane(k + 1), z - static_cast<float>(k));
}

SLOPE_UDF float diffuse(slope::Stencil<float> s) {
  return s(0, 0) - 0.2F * (4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)));
}

static void time_loop(const slope::Runtime& runtime, const char* file, int steps,
                      const char* checkpoint_file) {
  auto u = slope::open<float>(file, "a").cache();
  const auto start = std::chrono::steady_clock::now();
  {
    slope::Checkpoint checkpoint(checkpoint_file != nullptr ? checkpoint_file : "");
    for (int step = 1; step <= steps; ++step) {
      u = u.apply(diffuse).cache();
      if (checkpoint_file != nullptr) checkpoint.offer(step, u);
    }
  }
  report(runtime,
         std::to_string(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()), u);
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::string work = argv[1];
  const auto open = [&](const char* name) { return slope::open<float>(argv[2], name); };
  if (work == "sweep" || work == "sweep_by_hand") time_sweep(runtime, argv[2], work != "sweep");
  if (work == "loop") time_loop(runtime, argv[2], std::stoi(argv[3]), argv[4]);
  if (work == "mean") measure(runtime, [&] { return open("a").mean(0); }, 2);
  if (work == "sum") measure(runtime, [&] { return slope::filled<double>({1}, open("a").sum()); }, 2);
  if (work == "particles") {
    const auto field = open("a").cache(), z = open("z").cache(), y = open("y").cache(), x = open("x").cache();
    measure(runtime, [&] { return z.apply(trilinear, y, x, field.apply(slope_x)); }, 2);
  }
}

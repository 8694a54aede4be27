// stencils WORK FILE: times one analysis on arrays that are already in memory. No UDF has a hint.
#include <cstring>

#include "convolution.hpp"
#include "laplacians.hpp"
#include "timing.hpp"

using Field = slope::Stencil<float>;

SLOPE_UDF float vorticity(Field u, Field v) {
  return (v(0, 1) - v(0, -1)) * 0.5F - (u(1, 0) - u(-1, 0)) * 0.5F;
}
SLOPE_UDF float average(Field s) { return (s(-2) + s(-1) + s(0) + s(1) + s(2)) * 0.2F; }

SLOPE_UDF float blur(Field s) {
  const auto row = [&](int i) { return s(i, -1) + 2 * s(i, 0) + s(i, 1); };
  return (row(-1) + 2 * row(0) + row(1)) / 16;
}
SLOPE_UDF float gradient(Field s) {
  const float dy = s(1, 0) - s(-1, 0), dx = s(0, 1) - s(0, -1);
  return dx * dx + dy * dy;
}
SLOPE_UDF std::uint8_t threshold(float x) { return x > 900 ? 1 : 0; }

SLOPE_UDF float heat2(Field s) { return s(0, 0) - 0.2F * laplace2(s); }
SLOPE_UDF float heat3(Field s) { return s(0, 0, 0) - 0.1F * laplace3(s); }

template <class T, int Side>
SLOPE_UDF T median(slope::Stencil<T> s) {
  std::array<T, Side * Side> window{};
  for (int n = 0; n < Side * Side; ++n) window[n] = s(n / Side - Side / 2, n % Side - Side / 2);
  std::nth_element(window.begin(), window.begin() + Side * Side / 2, window.end());
  return window[Side * Side / 2];
}

// Neither is in the table of targets: they show whether a gain holds for other types and shapes.
SLOPE_UDF double biharmonic(slope::Stencil<double> s) {
  return 20 * s(0, 0) - 8 * (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)) +
         2 * (s(-1, -1) + s(-1, 1) + s(1, -1) + s(1, 1)) + (s(-2, 0) + s(2, 0) + s(0, -2) + s(0, 2));
}
SLOPE_UDF std::int16_t dilate(slope::Stencil<std::int16_t> s) {
  return std::max({s(0, 0), s(-1, 0), s(1, 0), s(0, -1), s(0, 1)});
}

static void copy_memory(const slope::Array<float>& a) {
  // Slope's buffers are on huge pages, so these two are Slope's too.
  const auto from = a.cache(), to = a.apply(relu).cache();
  const auto first_cell = [](const slope::Array<float>& array) {
    return (*array.chunks().begin()).values().data();
  };
  const float* source = first_cell(from);
  auto* target = const_cast<float*>(first_cell(to));
  const slope::Index parts = std::atoi(std::getenv("OMP_NUM_THREADS")), part = a.size() / parts;
  const std::string seconds = timed(
      [&] {
#pragma omp parallel for
        for (slope::Index n = 0; n < parts; ++n)
          std::memcpy(target + n * part, source + n * part, part * sizeof(float));
      },
      7);
  std::printf("{\"seconds\": %s}\n", seconds.c_str());
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::string work = argv[1];
  const auto held = [&]<class T>(T, const char* name = "a") { return slope::open<T>(argv[2], name).cache(); };
  if (work == "median3_u8" || work == "median5_u8") {
    const auto a = held(std::uint8_t{});
    return measure(
               runtime,
               [&] {
                 return a.apply(work == "median3_u8" ? median<std::uint8_t, 3> : median<std::uint8_t, 5>);
               },
               7),
           0;
  }
  if (work == "biharmonic") return measure(runtime, [a = held(0.0)] { return a.apply(biharmonic); }, 7), 0;
  if (work == "dilate")
    return measure(runtime, [a = held(std::int16_t{})] { return a.iterate(16, dilate); }), 0;

  const auto a = held(0.0F);
  if (work == "memcpy") copy_memory(a);
  if (work == "laplace2") measure(runtime, [&] { return a.apply(laplace2); }, 7);
  if (work == "laplace3") measure(runtime, [&] { return a.apply(laplace3); }, 7);
  if (work == "vorticity") measure(runtime, [&, v = held(0.0F, "b")] { return a.apply(vorticity, v); }, 7);
  if (work == "average") measure(runtime, [&] { return a.apply(average); }, 7);
  if (work == "cnn") measure(runtime, [&] { return convolution(a); }, 7);
  if (work == "edges") measure(runtime, [&] { return a.apply(blur).apply(gradient).apply(threshold); }, 7);
  if (work == "edges_unfused")
    measure(runtime, [&] { return a.apply(blur).cache().apply(gradient).cache().apply(threshold); });
  if (work == "heat2") measure(runtime, [&] { return a.iterate(64, heat2); }, 2);
  if (work == "heat3") measure(runtime, [&] { return a.iterate(64, heat3); }, 2);
  if (work == "median3") measure(runtime, [&] { return a.apply(median<float, 3>); }, 7);
  if (work == "median5") measure(runtime, [&] { return a.apply(median<float, 5>); }, 7);
}

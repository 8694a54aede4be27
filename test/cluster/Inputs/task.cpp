// task WORD...: a program whose calls its arguments choose, so that the tasks of one launcher can differ.
#include <cstdio>
#include <slope/slope.hpp>

#include "core/settings.hpp"

namespace {

/// With padding, which differs from one process to the next.
struct Scaling {
  bool is_on;
  double factor;
};

float left(slope::Stencil<float> s) { return s(0, -1); }
float right(slope::Stencil<float> s) { return s(0, 1); }
float weighted(float x, const std::vector<float>& weights) { return x * weights.back(); }
float scaled(float x, const Scaling& scaling) { return static_cast<float>(x * scaling.factor); }
float first_of(float x, const std::array<float, 4>& weights) { return x * weights[0]; }
float through(float x, const float* factor) { return x * *factor; }

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  slope::Array<float> a;
  slope::SaveOptions options;
  float factor = 1;
  const auto show = [&](double value) { return runtime.rank() == 0 ? std::printf("%g\n", value) : 0; };
  for (int n = 1; n < argc; ++n) {
    const auto next = [&] { return std::string(argv[++n]); };
    const auto step = [&](const std::string& word) {
      if (word == "open" || word == "all" || word == "save") {
        const std::string path = next(), name = next();
        if (word == "save") return a.save(path, name, options);
        a = word == "open" ? slope::open<float>(path, name) : slope::open_all<float>(path, name);
      }
      if (word == "filled") a = slope::filled<float>({4, 6}, std::stof(next()));
      if (word == "row") a = a.at(0, std::stoi(next()));
      if (word == "shift") a = a.apply(next() == "left" ? left : right);
      if (word == "edge") a = a.edges(slope::Edge::constant(std::stof(next())));
      if (word == "add") a = a.apply([](float x, float more) { return x + more; }, std::stof(next()));
      if (word == "captured") a = a.apply([more = std::stof(next())](float x) { return x + more; });
      if (word == "weigh") a = a.apply(weighted, std::vector<float>{0, std::stof(next())});
      if (word == "point") a = a.apply(through, &(factor = std::stof(next())));
      if (word == "scale") {
        Scaling scaling;
        std::memset(&scaling, runtime.rank(), sizeof scaling);
        scaling.is_on = true;
        scaling.factor = std::stod(next());
        a = a.apply(scaled, scaling);
      }
      if (word == "partly")
        a = a.apply(first_of, std::array{2.F, static_cast<float>(runtime.rank()), 0.F, 0.F});
      if (word == "rank")
        a = a.apply([](float x, int more) { return x + static_cast<float>(more); }, runtime.rank());
      if (word == "take") a = a.take(0, {0, std::stoi(next())});
      if (word == "rolling") a = a.rolling(1, std::stoi(next())).max();
      if (word == "quantile") a = a.quantile(0, std::stod(next())).as<float>();
      if (word == "groups") a = a.groups(0, {0, std::stoi(next()), 1, 1}).max();
      if (word == "square") a = a.take(1, {0, 1, 2, 3});
      if (word == "across") a = a.max(std::stoi(next()));
      if (word == "transpose") a = next() == "on" ? a.transpose({1, 0}) : a;
      if (word == "sweep")
        a.sweep(next() == "on" ? slope::Direction::forward : slope::Direction::backward, left);
      if (word == "gzip") options.compression = slope::gzip(std::stoi(next()));
      if (word == "view") options.layout = slope::Layout::view;
      if (word == "restore") slope::Checkpoint(next()).restore(a);
      if (word == "sum") show(a.sum());
      if (word == "max") show(a.max());
      if (word == "shell" && std::system((runtime.rank() == 0 ? next() : next().assign(":")).c_str()) != 0)
        std::abort();
      if (word == "threads") show(slope::detail::settings().threads);
      if (word == "megabytes") show(static_cast<double>(slope::detail::settings().memory >> 20));
    };
    if (std::string(argv[n]) != "try") {
      step(argv[n]);
      continue;
    }
    try {
      step(next());
    } catch (const slope::Error&) {
      show(-1);
    }
  }
}

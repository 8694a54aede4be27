// queries bitmaps|tree FILE: times queries on the particles in FILE.
// It prints one JSON object, with the times of each piece of work and a number that the peers must agree
// with.
#include <chrono>
#include <iostream>
#include <slope/query.hpp>
#include <slope/slope.hpp>

namespace {

using Floats = slope::Array<float>;

using Timed = std::pair<std::string, std::function<slope::Index()>>;

/// They take turns, so that a busy moment of the machine does not fall on one of them alone.
void measure(int repeats, const std::vector<Timed>& rivals) {
  std::vector<std::string> times(rivals.size());
  while (repeats-- > 0) {
    for (std::size_t n = 0; n < rivals.size(); ++n) {
      const auto start = std::chrono::steady_clock::now();
      const slope::Index answer = rivals[n].second();
      const std::chrono::nanoseconds took = std::chrono::steady_clock::now() - start;
      times[n] += std::to_string(took.count()) + (repeats > 0 ? "e-9, " : "e-9");
      if (repeats == 0)
        std::cout << '"' << rivals[n].first << R"(": {"seconds": [)" << times[n] << R"(], "check": )"
                  << answer << "}, ";
    }
  }
}

void measure(const std::string& name, int repeats, const std::function<slope::Index()>& body) {
  measure(repeats, {{name, body}});
}

void compare(const std::string& name, const slope::Query& scan, const slope::Query& index) {
  measure(9, {{"count:scan:" + name, [&] { return scan.count(); }},
              {"count:index:" + name, [&] { return index.count(); }}});
  measure(5, {{"positions:scan:" + name, [&] { return std::ssize(scan.positions()); }},
              {"positions:index:" + name, [&] { return std::ssize(index.positions()); }}});
}

// The energy is exponential, and the coordinates are uniform between 0 and 1.
void bitmaps(const char* path) {
  const Floats energy = slope::open<float>(path, "energy").cache(), x = slope::open<float>(path, "x").cache();
  Floats indexed_energy;
  measure("build", 1, [&] { return (indexed_energy = energy.indexed()).size(); });
  const Floats indexed_x = x.indexed();
  const std::pair<std::string, slope::Query (*)(const Floats&, const Floats&)> queries[] = {
      {"top-0.1%", [](const Floats& e, const Floats&) { return e > 6.9078; }},
      {"band-0.1%", [](const Floats& e, const Floats&) { return e > 2 && e < 2.0074; }},
      {"median-0.1%", [](const Floats& e, const Floats&) { return e > 0.692 && e < 0.694; }},
      {"top-2%", [](const Floats& e, const Floats&) { return e > 3.9; }},
      {"top-5%", [](const Floats& e, const Floats&) { return e > 3; }},
      {"top-30%", [](const Floats& e, const Floats&) { return e > 1.2; }},
      {"half", [](const Floats& e, const Floats&) { return e > 0.6931; }},
      {"and", [](const Floats& e, const Floats& at) { return at < 0.3 && e > 6; }},
      {"or", [](const Floats& e, const Floats& at) { return at < 0.01 || e > 5; }},
      {"wide-and", [](const Floats& e, const Floats& at) { return !(at < 0.3) && e > 1; }},
  };
  for (const auto& [name, make] : queries) {
    const slope::Query scan = make(energy, x), index = make(indexed_energy, indexed_x);
    compare(name, scan, index);
    if (scan.mask().sum() != scan.count() || index.mask().sum() != scan.count())
      throw slope::Error("the masks of " + name + " are wrong");
    measure(5, {{"mask:scan:" + name, [&] { return scan.mask().cache().size(); }},
                {"mask:index:" + name, [&] { return index.mask().cache().size(); }}});
  }
  measure("bin", 3,
          [&] { return std::lround((indexed_energy > 2).bin({{x, 0, 1, 256}}).sum(energy).sum()); });
}

void tree(const char* path) {
  const auto column = [&](const char* name) { return slope::open<float>(path, name).cache(); };
  const Floats x = column("x"), y = column("y"), z = column("z"), energy = column("energy");
  std::optional<slope::SpatialIndex> index;
  measure("build", 3, [&] {
    index = slope::SpatialIndex({x, y, z}, energy);
    return x.size();
  });

  const std::vector<double> flat = slope::open<double>(path, "centres").to_vector();
  std::vector<std::array<double, 3>> centres;
  for (std::size_t n = 0; n < flat.size(); n += 3) centres.push_back({flat[n], flat[n + 1], flat[n + 2]});
  measure("nearest", 3, [&] {
    slope::Index total = 0;
    for (const auto& centre : centres) total += index->nearest(centre, 10).back();
    return total;
  });
  measure("nearest_each", 3, [&] {
    slope::Index total = 0;
    for (const auto& found : index->nearest_each(centres, 10)) total += found.back();
    return total;
  });

  for (const double side : {0.02, 0.1, 0.2, 0.3, 0.5, 0.9})
    compare("box-" + std::to_string(side).substr(0, 4), x <= side && y <= side && z <= side && energy >= 1.2,
            index->within({0, 0, 0}, {side, side, side}, {.min = 1.2}));
}

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  if (argc != 3) throw slope::Error("usage: queries bitmaps|tree FILE");
  std::cout << '{';
  (std::string(argv[1]) == "tree" ? tree : bitmaps)(argv[2]);
  std::cout << R"("done": true})" << '\n';
}

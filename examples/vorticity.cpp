// vorticity IN OUT SPACING: the curl of the wind "u", "v" on a grid that wraps from east to west.
#include <slope/slope.hpp>
#include <string>

using Field = slope::Stencil<float>;

SLOPE_UDF float curl(Field u, Field v, float spacing) {
  return ((v(0, 1) - v(0, -1)) - (u(1, 0) - u(-1, 0))) / (2 * spacing);
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: vorticity IN OUT SPACING");
  const auto wind = [&](const char* name) {
    return slope::open<float>(argv[1], name).edges(slope::Edge::clamp, slope::Edge::wrap);
  };
  wind("u")
      .apply(curl, wind("v"), std::stof(argv[3]))
      .save(argv[2], "vorticity", {.attributes = {{"units", "s-1"}}});
}

// store IN OUT HOW: saves "a" as "a", by a method of versions or at a level of gzip.
// store IN [VERSION]: reads "a".
#include <map>
#include <slope/slope.hpp>
#include <string>

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  if (argc < 4) {
    slope::OpenOptions which;
    if (argc > 2) which.version = std::stoll(argv[2]);
    return slope::open<float>(argv[1], "a", which).count() > 0 ? 0 : 1;
  }
  using slope::Versions;
  const std::map<std::string, Versions> methods = {
      {"mosaic", Versions::mosaic}, {"delta", Versions::delta}, {"automatic", Versions::automatic}};
  slope::SaveOptions options{.chunks = {256, 256}};
  if (methods.contains(argv[3]))
    options.versions = methods.at(argv[3]);
  else
    options.compression = slope::gzip(std::stoi(argv[3]));
  slope::open<float>(argv[1], "a").save(argv[2], "a", options);
}

// The header of a classic netCDF file.
#include <netcdf.h>
#include <netcdf_mem.h>

#include <cstdlib>

#include "formats/reading.hpp"
#include "open/read_labels.hpp"
#include "parser.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::testing {
namespace {

using namespace detail;

std::vector<std::string> seeds_of_each_format() {
  std::vector<std::string> seeds;
  for (const int format : {0, NC_64BIT_OFFSET, NC_64BIT_DATA}) {
    const auto ok = [](int status) { require(status == NC_NOERR); };
    int file = 0, axes[2] = {}, time = 0, cells = 0, label = 0;
    const double numbers[] = {0, 1, 2, 3, 4, 5};
    const std::size_t start[] = {0, 0}, count[] = {2, 3};
    ok(nc_create_mem("seed", format, 0, &file));
    ok(nc_def_dim(file, "time", NC_UNLIMITED, &axes[0]));
    ok(nc_def_dim(file, "x", 3, &axes[1]));
    ok(nc_def_var(file, "time", NC_DOUBLE, 1, &axes[0], &time));
    ok(nc_def_var(file, "label", NC_CHAR, 1, &axes[1], &label));
    ok(nc_def_var(file, "v", NC_SHORT, 2, axes, &cells));
    ok(nc_put_att_text(file, cells, "coordinates", 5, "label"));
    ok(nc_put_att_double(file, cells, "scale_factor", NC_FLOAT, 1, &numbers[2]));
    ok(nc_put_att_double(file, cells, "valid_range", NC_FLOAT, 2, &numbers[3]));
    ok(nc_enddef(file));
    ok(nc_put_vara_double(file, cells, start, count, numbers));
    NC_memio made{};
    ok(nc_close_memio(file, &made));
    seeds.emplace_back(static_cast<const char*>(made.memory), made.size);
    std::free(made.memory);
  }
  return seeds;
}

bool accepts(std::string_view input) {
  if (!input.starts_with("CDF")) return false;
  const File file = file_with(input);
  try {
    const LibraryLock lock;
    const ContainerPtr container = open_container(path_of(file));
    for (const std::string& name : container->names()) {
      container->describe(name, "");
      const Variable variable = container->variable(name, {.or_text = true});
      require(variable.cells->shape().product() <= std::ssize(input));
      load(*variable.cells);
      read_labels(variable, true);
    }
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

Parser classic_parser() { return {"classic", seeds_of_each_format, accepts}; }

}  // namespace slope::testing

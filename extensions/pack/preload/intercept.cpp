// The HDF5 functions that the preloaded library stands in for. Each does what the program asked; tracing and
// serving are extras, and when one fails the call goes through after a warning.
#include <cstdlib>

#include "core/text.hpp"
#include "pack/format/source_file.hpp"
#include "pack/format/trace.hpp"
#include "pack/launch.hpp"
#include "pack/preload/driver.hpp"
#include "pack/preload/server.hpp"

namespace slope::detail::pack {
namespace {

/// Gives what `body` does, or an empty result. One warning is enough for each place that calls this.
template <class Body>
auto attempt(const char* consequence, Body body) noexcept -> decltype(body()) {
  try {
    return body();
  } catch (const std::exception& error) {
    static std::atomic_flag warned;
    if (!warned.test_and_set()) warn(text(error.what(), "; ", consequence));
    return decltype(body())();
  }
}

/// Null when the variable is not set. Never destroyed: HDF5 is still called while the program exits.
template <class Service>
Service* start(Library& library, const char* variable) {
  if (!library.is_supported()) return nullptr;
  static Service* const service = attempt("the program runs without it", [&] {
    const char* path = std::getenv(variable);
    return path == nullptr ? nullptr : new Service(path);
  });
  return service;
}

Server* server(Library& library) { return start<Server>(library, pack_variable); }
TraceWriter* tracer(Library& library) { return start<TraceWriter>(library, trace_variable); }

/// Without the program's HDF5 there is no way to go on.
Library& library_of(const void* caller) noexcept try {
  return Library::of_caller(caller);
} catch (const std::exception& error) {
  std::fprintf(stderr, "slope: error: %s\n", error.what());
  std::_Exit(1);
}

hid_t opened(Library& library, hid_t file, const char* name) {
  if (file >= 0 && tracer(library) != nullptr)
    attempt("the trace may name files wrongly",
            [&] { library.remember(file, {written_path(name), std::nullopt}); });
  return file;
}

herr_t traced(Library& library, herr_t status, hid_t dataset) {
  if (status < 0 || tracer(library) == nullptr) return status;
  attempt("the trace will lack reads", [&] {
    if (const std::string path = library.path_in_file(dataset); !path.empty())
      tracer(library)->note(library.identify(dataset).file.path, path);
  });
  return status;
}

void note_write(Library& library, const char* name) {
  if (name != nullptr && server(library) != nullptr) server(library)->note_write(name);
}

/// Whether the name is that of a source which only the pack still has.
bool is_only_in_pack(Library& library, const char* name) {
  return name != nullptr && server(library) != nullptr &&
         attempt("the original is examined", [&] { return server(library)->stands_in_for(name); });
}

}  // namespace
}  // namespace slope::detail::pack

using namespace slope::detail::pack;

#pragma GCC visibility push(default)
extern "C" {

hid_t H5Fopen(const char* name, unsigned flags, hid_t access) {
  Library& library = library_of(__builtin_return_address(0));
  if ((flags & read_write) != 0) {
    note_write(library, name);
  } else if (name != nullptr && server(library) != nullptr) {
    const auto serve = [&] { return server(library)->open(library, name, flags, access); };
    if (const std::optional<hid_t> file = attempt("the original is opened", serve)) return *file;
  }
  return opened(library, SLOPE_H5(library, H5Fopen)(name, flags, access), name);
}

hid_t H5Fcreate(const char* name, unsigned flags, hid_t creation, hid_t access) {
  Library& library = library_of(__builtin_return_address(0));
  note_write(library, name);
  return opened(library, SLOPE_H5(library, H5Fcreate)(name, flags, creation, access), name);
}

herr_t H5Dread(hid_t dataset, hid_t memory_type, hid_t memory_space, hid_t file_space, hid_t transfer,
               void* buffer) {
  Library& library = library_of(__builtin_return_address(0));
  std::optional<herr_t> status;
  if (server(library) != nullptr)
    status =
        server(library)->read(library, {dataset, memory_type, memory_space, file_space, transfer, buffer});
  if (!status)
    status = SLOPE_H5(library, H5Dread)(dataset, memory_type, memory_space, file_space, transfer, buffer);
  return traced(library, *status, dataset);
}

// HDF5 2 has two functions for this, and makes the old name a macro.
#undef H5Dread_chunk
herr_t H5Dread_chunk(hid_t dataset, hid_t transfer, const hsize_t* start, uint32_t* filters, void* buffer) {
  Library& library = library_of(__builtin_return_address(0));
  return traced(library, SLOPE_H5(library, H5Dread_chunk)(dataset, transfer, start, filters, buffer),
                dataset);
}

herr_t H5Dread_chunk1(hid_t dataset, hid_t transfer, const hsize_t* start, uint32_t* filters, void* buffer) {
  Library& library = library_of(__builtin_return_address(0));
  return traced(library, SLOPE_H5(library, H5Dread_chunk1)(dataset, transfer, start, filters, buffer),
                dataset);
}

herr_t H5Dread_chunk2(hid_t dataset, hid_t transfer, const hsize_t* start, uint32_t* filters, void* buffer,
                      size_t* bytes) {
  Library& library = library_of(__builtin_return_address(0));
  return traced(library, SLOPE_H5(library, H5Dread_chunk2)(dataset, transfer, start, filters, buffer, bytes),
                dataset);
}

htri_t H5Fis_hdf5(const char* name) {
  Library& library = library_of(__builtin_return_address(0));
  return is_only_in_pack(library, name) ? 1 : SLOPE_H5(library, H5Fis_hdf5)(name);
}

htri_t H5Fis_accessible(const char* name, hid_t access) {
  Library& library = library_of(__builtin_return_address(0));
  return is_only_in_pack(library, name) ? 1 : SLOPE_H5(library, H5Fis_accessible)(name, access);
}

/// A program may use these properties to write another file, so they name the driver that it asked for.
hid_t H5Fget_access_plist(hid_t file) {
  Library& library = library_of(__builtin_return_address(0));
  const hid_t access = SLOPE_H5(library, H5Fget_access_plist)(file);
  if (takes_driver(library) && access >= 0 && is_pack_driver(SLOPE_H5(library, H5Pget_driver)(access)))
    attempt("its properties name the pack's driver",
            [&] { require(SLOPE_H5(library, H5Pset_fapl_sec2)(access)); });
  return access;
}

}  // extern "C"
#pragma GCC visibility pop

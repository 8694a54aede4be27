#include "formats/hdf5/write/output.hpp"

#include <algorithm>
#include <cstring>
#include <exception>

#include "core/text.hpp"
#include "formats/hdf5/library/driver_table.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::saving {

struct Output::State {
  State(const File& file, const File* scratch) : bytes(file, scratch), written_end(file.size()) {}

  StagedFile bytes;
  Index allocated_end = 0, written_end;
  /// A "write" from this address writes nothing, and leaves its offset here.
  Index probe = -1;
  /// HDF5 cannot close a file whose writes fail, and then crashes at exit. So it is never told: the first
  /// failure waits here, and from then on its metadata is kept in memory, where it can read it back.
  std::exception_ptr failure;
  std::vector<std::pair<Index, std::string>> unwritten;
};

namespace {

struct Driver {
  H5FD_t base;
  Output::State* state;
};

Output::State& state_of(const H5FD_t* driver) { return *reinterpret_cast<const Driver*>(driver)->state; }

/// Set only while a file is being opened, under the Lock. So HDF5 can follow no link into another file.
Output::State* opening = nullptr;

herr_t driver_read(H5FD_t* driver, H5FD_mem_t kind, hid_t, haddr_t address, size_t size, void* data) {
  Output::State& state = state_of(driver);
  const auto offset = static_cast<Index>(address), bytes = static_cast<Index>(size);
  try {
    state.bytes.read(data, bytes, offset);
  } catch (...) {
    if (!state.failure) state.failure = std::current_exception();
    // H5Ocopy frees a type twice when it cannot read cells. The failure ends the save whatever they hold.
    if (kind != H5FD_MEM_DRAW) return -1;
    std::memset(data, 0, size);
  }
  for (const auto& [start, kept] : state.unwritten) {
    const Index first = std::max(offset, start), stop = std::min(offset + bytes, start + std::ssize(kept));
    if (first < stop)
      std::memcpy(static_cast<char*>(data) + (first - offset), &kept[first - start], stop - first);
  }
  return 0;
}

herr_t driver_write(H5FD_t* driver, H5FD_mem_t kind, hid_t, haddr_t address, size_t size, const void* data) {
  Output::State& state = state_of(driver);
  const auto offset = static_cast<Index>(address), bytes = static_cast<Index>(size);
  state.written_end = std::max(state.written_end, offset + bytes);
  if (data == &state.probe) {
    state.probe = offset;
    return 0;
  }
  try {
    if (!state.failure) state.bytes.write(data, bytes, offset);
  } catch (...) {
    state.failure = std::current_exception();
  }
  if (state.failure && kind != H5FD_MEM_DRAW)
    state.unwritten.emplace_back(offset, std::string(static_cast<const char*>(data), size));
  return 0;
}

H5FD_class_t driver_class() {
  H5FD_class_t table = h5::new_driver_class("slope-output", h5::DriverNumber::output);
  table.fc_degree = H5F_CLOSE_STRONG;
  table.open = [](const char*, unsigned, hid_t, haddr_t) -> H5FD_t* {
    return opening == nullptr ? nullptr : &(new Driver{{}, opening})->base;
  };
  table.close = [](H5FD_t* driver) -> herr_t {
    delete reinterpret_cast<Driver*>(driver);
    return 0;
  };
  table.cmp = [](const H5FD_t* a, const H5FD_t* b) {
    const std::less<const Output::State*> less;
    return int{less(&state_of(b), &state_of(a))} - int{less(&state_of(a), &state_of(b))};
  };
  // No buffering of any kind: it would write back old bytes over cells that went around HDF5.
  table.query = [](const H5FD_t*, unsigned long* features) -> herr_t {
    *features = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_AGGREGATE_SMALLDATA;
    return 0;
  };
  table.get_eoa = [](const H5FD_t* driver, H5FD_mem_t) -> haddr_t { return state_of(driver).allocated_end; };
  table.set_eoa = [](H5FD_t* driver, H5FD_mem_t, haddr_t end) -> herr_t {
    state_of(driver).allocated_end = static_cast<Index>(end);
    return 0;
  };
  table.get_eof = [](const H5FD_t* driver, H5FD_mem_t) -> haddr_t { return state_of(driver).written_end; };
  table.read = driver_read;
  table.write = driver_write;
  const H5FD_mem_t free_lists[] = H5FD_FLMAP_DICHOTOMY;
  std::ranges::copy(free_lists, table.fl_map);
  return table;
}

/// `make` opens or creates the file, given the access properties.
h5::Id through_driver(Output::State& state, const std::function<hid_t(const char*, hid_t)>& make) {
  const std::string &path = state.bytes.file().path(), doing = "cannot open '" + path + "' for writing";
  static const H5FD_class_t table = driver_class();
  static hid_t driver = H5I_INVALID_HID;
  if (H5Iget_type(driver) != H5I_VFL) driver = h5::check(H5FDregister(&table), doing);
  const h5::Id access(H5Pcreate(H5P_FILE_ACCESS), doing);
  h5::check(H5Pset_driver(access, driver, nullptr), doing);
  // Each object gets the earliest format that can hold it, so only those of other programs get a late one.
  h5::check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_LATEST), doing);
  // Large arrays start on a page, so that no page is written twice.
  h5::check(H5Pset_alignment(access, 1 << 20, 4096), doing);
  opening = &state;
  const hid_t file = make(path.c_str(), access);
  opening = nullptr;
  if (file < 0 && state.failure) std::rethrow_exception(state.failure);
  if (file < 0 && state.bytes.scratch() != nullptr) h5::fail_to_open(path, state.written_end);
  return {file, doing};
}

}  // namespace

Output::Output(const File& file, hid_t properties) : state_(std::make_unique<State>(file, nullptr)) {
  handle_ = through_driver(*state_, [&](const char* name, hid_t access) -> hid_t {
    // HDF5 refuses an alignment beyond the size of a user block.
    hsize_t user_block = 0;
    if (H5Pget_userblock(properties, &user_block) < 0 ||
        (user_block > 0 && H5Pset_alignment(access, 1, 1) < 0))
      return H5I_INVALID_HID;
    return H5Fcreate(name, H5F_ACC_TRUNC, properties, access);
  });
}

Output::Output(const File& file, const File& scratch) : state_(std::make_unique<State>(file, &scratch)) {
  handle_ = through_driver(
      *state_, [](const char* name, hid_t access) { return H5Fopen(name, H5F_ACC_RDWR, access); });
}

Output::~Output() {
  // Closing writes, and nobody wants that any more.
  if (!state_->failure) state_->failure = std::make_exception_ptr(Error("abandoned"));
}

StagedFile& Output::bytes() { return state_->bytes; }

Index Output::end() const { return state_->allocated_end; }

void Output::edit(const std::function<void(hid_t)>& body) {
  const h5::Lock lock;
  try {
    body(handle_);
  } catch (const Error&) {
    if (!state_->failure) throw;
  }
  if (state_->failure) std::rethrow_exception(state_->failure);
}

Index Output::allocate_chunk(hid_t dataset, const Coords& start, Index size) {
  hsize_t position[max_axes] = {};
  std::ranges::copy(start, position);
  state_->probe = -1;
  if (H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, position, size, &state_->probe) < 0 || state_->probe < 0)
    h5::raise("cannot make room for a chunk in '" + state_->bytes.file().path() + "'");
  return state_->probe;
}

void Output::set_aside(Index bytes) {
  edit([&](hid_t file) {
    const std::string doing = "cannot examine '" + state_->bytes.file().path() + "'";
    const h5::Id properties(H5Fget_create_plist(file), doing);
    H5F_fspace_strategy_t strategy{};
    hsize_t page = 1;
    h5::check(H5Pget_file_space_strategy(properties, &strategy, nullptr, nullptr), doing);
    if (strategy == H5F_FSPACE_STRATEGY_PAGE)
      h5::check(H5Pget_file_space_page_size(properties, &page), doing);
    state_->allocated_end += round_up(bytes, static_cast<Index>(page));
  });
}

void Output::close() {
  edit([&](hid_t) { handle_.close("cannot write '" + state_->bytes.file().path() + "'"); });
}

}  // namespace slope::detail::saving

#include "formats/hdf5/read/chunk_index.hpp"

#include <algorithm>
#include <array>
#include <list>
#include <map>
#include <optional>

#include "core/text.hpp"
#include "formats/hdf5/library/driver.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "storage/cells/chunk_cache.hpp"

namespace slope::detail {
namespace {

constexpr Index page_size = 16, page_count = 8192;
/// An open file costs HDF5 more than half a megabyte.
constexpr std::size_t most_open_files = 8, most_open_datasets = 256;

struct Page {
  Index index = 0, number = 0;
  /// Nothing for a chunk that has not been looked up.
  std::array<std::optional<ChunkPlace>, page_size> places;
};

/// Direct-mapped, with neighbouring pages in neighbouring slots.
struct Table {
  std::mutex mutex;
  std::array<std::unique_ptr<Page>, page_count> slots;
};

struct OpenFile {
  InputFilePtr file;
  h5::Id handle;
  std::map<std::string, h5::Id> datasets;
};

/// Neither is ever destroyed, since HDF5 may be gone by then. The files are guarded by the Lock.
Table& table() {
  static auto* const instance = new Table;
  return *instance;
}

std::list<OpenFile>& open_files() {
  static auto* const instance = new std::list<OpenFile>;
  return *instance;
}

H5AC_cache_config_t cache_settings(hid_t file) {
  H5AC_cache_config_t config{};
  config.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  h5::check(H5Fget_mdc_config(file, &config), "cannot examine HDF5's cache");
  return config;
}

void set_cache(hid_t file, H5AC_cache_config_t config) {
  config.set_initial_size = true;
  h5::check(H5Fset_mdc_config(file, &config), "cannot size HDF5's cache");
}

/// HDF5 counts the nodes of an index at their size on disk, which is a tenth of what they take in memory.
void shrink_cache(hid_t file) {
  H5AC_cache_config_t config = cache_settings(file);
  config.initial_size = config.min_size = config.max_size = 256 << 10;
  set_cache(file, config);
}

}  // namespace

ChunkLocator::ChunkLocator(InputFilePtr file, std::string path, const Coords& shape, const Coords& chunk)
    : id_(new_cache_id()),
      file_(std::move(file)),
      path_(std::move(path)),
      chunk_(chunk),
      counts_(Grid(Box::whole(shape), chunk).counts()) {}

ChunkPlace ChunkLocator::place(Index number) const {
  // A thread mostly asks for neighbours, and then needs no lock.
  thread_local Page page;
  const Index page_number = number / page_size, wanted = number % page_size;
  const auto is_wanted = [&](const Page& some) { return some.index == id_ && some.number == page_number; };
  if (is_wanted(page) && page.places[wanted]) return *page.places[wanted];

  std::unique_ptr<Page>& slot = table().slots[(id_ * 1021 + page_number) % page_count];
  std::unique_lock lock(table().mutex);
  page = slot && is_wanted(*slot) ? *slot : Page{id_, page_number, {}};
  if (page.places[wanted]) return *page.places[wanted];
  lock.unlock();

  ChunkPlace found;
  with_dataset([&](hid_t dataset) {
    page.places[wanted] = found = look_up(dataset, number);
    // An old version keeps a few scattered chunks, and nobody asks for the holes between them.
    for (Index n = wanted + 1; n < page_size && number + n - wanted < counts_.product() && !page.places[n];
         ++n) {
      const ChunkPlace next = look_up(dataset, number + n - wanted);
      page.places[n] = next;
      if (found.bytes != 0 && next.bytes == 0) break;
    }
  });
  lock.lock();
  slot = std::make_unique<Page>(page);
  return found;
}

ChunkPlace ChunkLocator::look_up(hid_t dataset, Index number) const {
  const Coords position = unflatten(number, counts_);
  std::array<hsize_t, max_axes + 1> start{};
  for (int axis = 0; axis < position.axes(); ++axis) start[axis] = position[axis] * chunk_[axis];
  std::uint32_t mask = 0;
  herr_t status = 0;
  std::byte untouched{};
  const h5::Extent extent = h5::trace_raw_read(
      [&] { status = H5Dread_chunk(dataset, H5P_DEFAULT, start.data(), &mask, &untouched); });
  if (status >= 0 && extent.bytes > 0 && extent.bytes <= UINT32_MAX)
    return {extent.offset, static_cast<std::uint32_t>(extent.bytes), mask};
  // The library tells a chunk that was never written from a damaged index only in words.
  const std::string reason = status < 0 ? h5::last_error() : "a chunk has an impossible size";
  if (reason == "chunk address isn't defined" || reason == "chunk storage is not allocated") return {};
  fail("its index of chunks cannot be read: ", reason);
}

void ChunkLocator::with_dataset(const std::function<void(hid_t)>& use) const {
  const h5::Lock lock;
  std::list<OpenFile>& files = open_files();
  const auto found = std::ranges::find(files, file_, &OpenFile::file);
  if (found != files.end())
    files.splice(files.begin(), files, found);
  else
    files.push_front({file_, h5::open_for_reading(file_), {}});
  if (files.size() > most_open_files) files.pop_back();

  OpenFile& open = files.front();
  auto dataset = open.datasets.find(path_);
  if (dataset == open.datasets.end()) {
    if (open.datasets.size() == most_open_datasets) open.datasets.clear();
    h5::Id opened(H5Dopen2(open.handle, path_.c_str(), H5P_DEFAULT), "the dataset cannot be opened again");
    dataset = open.datasets.emplace(path_, std::move(opened)).first;
    if (counts_.product() > 4096) shrink_cache(open.handle);
  }
  use(dataset->second);
}

Index count_stored_chunks(hid_t dataset, Index chunks) {
  const std::string doing = "its index of chunks cannot be read";
  const h5::Id file(H5Iget_file_id(dataset), doing), space(H5Dget_space(dataset), doing);
  const H5AC_cache_config_t usual = cache_settings(file);
  if (chunks > 4096) shrink_cache(file);
  hsize_t count = 0;
  h5::check(H5Dget_num_chunks(dataset, space, &count), doing);
  if (chunks > 4096) set_cache(file, usual);
  return static_cast<Index>(count);
}

void close_index_handles() {
  const h5::Lock lock;
  open_files().clear();
}

}  // namespace slope::detail

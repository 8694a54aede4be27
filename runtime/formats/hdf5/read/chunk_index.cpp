#include "formats/hdf5/read/chunk_index.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <optional>

#include "core/lru.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/driver.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/cells/chunk_grid.hpp"

namespace slope::detail::h5 {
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
  Id handle;
  std::map<std::string, Id> datasets;
};

/// Neither is ever destroyed, since HDF5 may be gone by then. The files are guarded by the LibraryLock.
Table& table() {
  static auto* const instance = new Table;
  return *instance;
}

Lru<InputFilePtr, OpenFile>& open_files() {
  static auto* const instance = new Lru<InputFilePtr, OpenFile>;
  return *instance;
}

H5AC_cache_config_t cache_settings(hid_t file) {
  H5AC_cache_config_t config{};
  config.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  check(H5Fget_mdc_config(file, &config), "cannot examine HDF5's cache");
  return config;
}

void set_cache(hid_t file, H5AC_cache_config_t config) {
  config.set_initial_size = true;
  check(H5Fset_mdc_config(file, &config), "cannot size HDF5's cache");
}

/// HDF5 counts the nodes of an index at their size on disk, which is a tenth of what they take in memory.
void shrink_cache(hid_t file) {
  H5AC_cache_config_t config = cache_settings(file);
  config.initial_size = config.min_size = config.max_size = 256 << 10;
  set_cache(file, config);
}

void close_files() {
  const LibraryLock lock;
  open_files().keep(0);
}

/// A chunk that was never written is an error to the library, but one that no layer below that of datasets
/// has any part in. A damaged index fails in its tree, in the cache or in the driver.
bool tells_of_unwritten_chunk(const Causes& causes) {
  const auto is_above_the_index = [](const Cause& cause) {
#if H5_VERSION_GE(1, 12, 0)
    if (cause.layer == H5E_VOL) return true;
#endif
    return cause.layer == H5E_DATASET;
  };
  return !causes.empty() && (causes[0].kind == H5E_CANTGET || causes[0].kind == H5E_BADVALUE) &&
         std::ranges::all_of(causes, is_above_the_index);
}

class ChunkLocator final : public ChunkStore {
 public:
  ChunkLocator(const ChunkedLayout& layout, std::string path, std::string member)
      : file_(layout.file),
        path_(std::move(path)),
        member_(std::move(member)),
        grid_{layout.shape, layout.chunk},
        pipeline_(layout.pipeline) {}

  ChunkPlace place(Index number) const override;
  void read_chunk(Index number, unsigned mask, std::byte* bytes) const override;

 private:
  ChunkPlace look_up(hid_t dataset, Index number) const;
  /// Calls `use` with the open dataset, and the LibraryLock held.
  void with_dataset(const std::function<void(hid_t)>& use) const;

  Index id_ = new_cache_id();
  InputFilePtr file_;
  std::string path_, member_;
  ChunkGrid grid_;
  Pipeline pipeline_;
};

void ChunkLocator::read_chunk(Index number, unsigned mask, std::byte* bytes) const {
  const Box box = grid_.box(number);
  with_dataset([&](hid_t dataset) {
    const std::string doing = "HDF5 cannot decode it";
    prepare_filters(pipeline_, mask);
    const Id type = member_type(Id(H5Dget_type(dataset), doing), member_);
    const Id from(H5Dget_space(dataset), doing), to = make_space(grid_.chunk);
    select(from, box);
    select(to, Box::whole(box.shape));
    check(H5Dread(dataset, type, to, from, H5P_DEFAULT, bytes), doing);
  });
}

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
    for (Index n = wanted + 1; n < page_size && number + n - wanted < grid_.size() && !page.places[n]; ++n) {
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
  const Extents start = extents_of(grid_.box(number).start);
  std::uint32_t mask = 0;
  herr_t status = 0;
  std::byte untouched{};
  const Extent extent =
      trace_raw_read([&] { status = H5Dread_chunk(dataset, H5P_DEFAULT, start.data(), &mask, &untouched); });
  if (status >= 0 && extent.bytes > 0 && extent.bytes <= UINT32_MAX)
    return {extent.offset, static_cast<std::uint32_t>(extent.bytes), mask};
  const std::string doing = "its index of chunks cannot be read";
  if (status >= 0) fail(doing, ": a chunk has an impossible size");
  if (const Causes causes = error_stack(); !tells_of_unwritten_chunk(causes))
    fail(doing, ": ", reason_in(causes));
  return {};
}

void ChunkLocator::with_dataset(const std::function<void(hid_t)>& use) const {
  const LibraryLock lock;
  if (!open_files().contains(file_)) {
    when_reading_ends(close_files);
    open_files().insert(file_, {open_for_reading(file_), {}});
    open_files().keep(most_open_files);
  }
  OpenFile& open = *open_files().find(file_);
  auto dataset = open.datasets.find(path_);
  if (dataset == open.datasets.end()) {
    if (open.datasets.size() == most_open_datasets) open.datasets.clear();
    Id opened(H5Dopen2(open.handle, path_.c_str(), H5P_DEFAULT), "the dataset cannot be opened again");
    dataset = open.datasets.emplace(path_, std::move(opened)).first;
    if (grid_.size() > 4096) shrink_cache(open.handle);
  }
  use(dataset->second);
}

}  // namespace

NodePtr indexed_cells(ChunkedLayout layout, const std::string& path, const std::string& member) {
  auto locator = std::make_unique<ChunkLocator>(layout, "/" + path, member);
  return chunked_cells(std::move(layout), std::move(locator));
}

Index count_stored_chunks(hid_t dataset, Index chunks) {
  const std::string doing = "its index of chunks cannot be read";
  const Id file(H5Iget_file_id(dataset), doing), space(H5Dget_space(dataset), doing);
  const H5AC_cache_config_t usual = cache_settings(file);
  if (chunks > 4096) shrink_cache(file);
  hsize_t count = 0;
  check(H5Dget_num_chunks(dataset, space, &count), doing);
  if (chunks > 4096) set_cache(file, usual);
  return static_cast<Index>(count);
}

}  // namespace slope::detail::h5

#include "pack/tiers/file_map.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <csignal>

namespace slope::detail::pack {
namespace {

/// The most that one page fault maps.
constexpr Index region_bytes = Index{2} << 20;

/// A visit that takes longer has waited for the disk.
constexpr std::chrono::microseconds longest_visit(200);
constexpr Index least_bytes_per_microsecond = 1000;

/// Reading the clock costs a tenth of a small visit, so a thread times one only after so many bytes.
constexpr Index bytes_between_timings = Index{96} << 10, least_visit_bytes = Index{8} << 10;
[[gnu::tls_model("initial-exec")]] thread_local Index untimed_bytes_left = 0;

const auto system_page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));

/// The addresses that this thread is visiting. A signal handler can read this kind without allocating.
[[gnu::tls_model("initial-exec")]] thread_local Range visited;

struct sigaction earlier_action;

/// A page that cannot be had is replaced by zeros. Any other bus error goes where it would have gone.
void on_bus_error(int signal, siginfo_t* info, void* context) {
  const auto address = std::bit_cast<Index>(info->si_addr);
  if (info->si_code > 0 && address >= visited.offset && address < visited.end() &&
      mmap(std::bit_cast<void*>(address & -system_page), system_page, PROT_READ,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED)
    return;
  if (earlier_action.sa_handler == SIG_DFL || earlier_action.sa_handler == SIG_IGN) {
    sigaction(signal, &earlier_action, nullptr);
    raise(signal);
  } else if ((earlier_action.sa_flags & SA_SIGINFO) != 0) {
    earlier_action.sa_sigaction(signal, info, context);
  } else {
    earlier_action.sa_handler(signal);
  }
}

bool catch_bus_errors() {
  struct sigaction action{};
  action.sa_sigaction = on_bus_error;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  static const bool caught = sigaction(SIGBUS, &action, &earlier_action) == 0;
  // The program may have put a handler of its own in its place since.
  return caught && sigaction(SIGBUS, nullptr, &action) == 0 && action.sa_sigaction == on_bus_error;
}

struct Visit {
  explicit Visit(const Range& addresses) { announce(addresses); }
  Visit(const Visit&) = delete;
  ~Visit() { announce({}); }

  static void announce(const Range& addresses) {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    visited = addresses;
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }
};

}  // namespace

FileMap::FileMap(const File& file, Index limit)
    : file_(file), most_regions_(limit / region_bytes), size_(file.size()) {}

FileMap::~FileMap() {
  if (bytes_ != nullptr) munmap(bytes_, size_);
}

void FileMap::note(bool hit) {
  if (!hit || most_regions_ == 0)
    hits_ = 0;
  else if (hits_ < hits_before_use - 1)
    hits_ = std::min(hits_ + 1, hits_before_use - 1);
  else
    hits_ = map() ? hits_before_use : 0;
}

bool FileMap::map() {
  std::call_once(mapped_, [&] {
    touched_in_ = std::vector<std::atomic<Index>>(size_ / region_bytes + 1);
    void* bytes = mmap(nullptr, size_, PROT_READ, MAP_SHARED, file_.descriptor(), 0);
    if (bytes != MAP_FAILED) bytes_ = static_cast<char*>(bytes);
  });
  return bytes_ != nullptr && catch_bus_errors();
}

void FileMap::count_regions(const Range& range) {
  for (Index region = range.offset / region_bytes; region * region_bytes < range.end(); ++region) {
    if (touched_in_[region] == turn_) continue;
    if (++regions_ > most_regions_) {
      regions_ = 1;
      ++turn_;
      madvise(bytes_, size_, MADV_DONTNEED);  // the system keeps the pages, and other threads fault them back
    }
    touched_in_[region] = turn_.load();
  }
}

void FileMap::visit(const Range& range, const std::function<void(const char* file)>& body) {
  count_regions(range);
  const Visit visit({std::bit_cast<Index>(bytes_), size_});
  if (range.bytes < untimed_bytes_left) {
    untimed_bytes_left -= range.bytes + least_visit_bytes;
    return body(bytes_);
  }
  untimed_bytes_left = bytes_between_timings;
  const auto start = std::chrono::steady_clock::now();
  body(bytes_);
  if (std::chrono::steady_clock::now() - start >
      longest_visit + std::chrono::microseconds(range.bytes / least_bytes_per_microsecond))
    hits_ = 0;
}

}  // namespace slope::detail::pack

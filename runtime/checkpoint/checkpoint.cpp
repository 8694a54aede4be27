#include <fcntl.h>

#include <algorithm>
#include <cstdio>
#include <future>
#include <slope/checkpoint.hpp>

#include "checkpoint/checkpoint_file.hpp"
#include "comm/collective.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"
#include "exec/store.hpp"
#include "kernel/application.hpp"
#include "plan/plan.hpp"

namespace slope {
namespace {

using namespace detail;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Stores = std::vector<std::shared_ptr<const Store>>;

/// Without `.every`, the loop runs this many times as long as a write takes between two writes. Even if the
/// background thread took a whole core from the loop, that would cost 1 part in 60.
constexpr double runs_per_write = 60, shortest_interval = 1;
/// Bytes a second, until a write has been timed.
constexpr double assumed_bandwidth = 500e6;

/// Calls `body` with each part of a store's share, in a buffer when the store is spilled.
template <class Body>
void in_parts(const Store& store, Body&& body) {
  if (store.share().empty()) return;
  const Index cells = std::min<Index>(allowance(Use::decoded) / 4, 4 << 20) / size_of(store.type());
  const Grid parts(store.share(), contiguous_piece(store.share().shape, cells), store.share().start);
  const Buffer buffer(store.memory() ? 0 : cells * size_of(store.type()));
  for (Index n = 0; n < parts.size(); ++n)
    body(store.peek(parts[n]).value_or(View::dense(buffer.data(), store.type(), parts[n])));
}

/// Returns this rank's part of each checksum.
std::vector<Index> write_shares(const File& file, const CheckpointHeader& header, const Stores& stores) {
  std::vector<Index> checksums;
  for (const auto& store : stores) {
    std::uint64_t sum = 0;
    in_parts(*store, [&](const View& cells) {
      if (!store->memory()) store->read(cells);
      sum += checksum_of(cells, store->shape());
      file.write(cells, Box::whole(store->shape()), header.offset_of(checksums.size()));
    });
    checksums.push_back(static_cast<Index>(sum));
  }
  return checksums;
}

NodePtr read_array(const std::string& path, const CheckpointHeader& header, std::size_t n) {
  const CheckpointHeader::Entry& entry = header.arrays[n];
  PlanRequest request;
  request.shape = entry.shape;
  request.ranks = comm::ranks();
  std::shared_ptr<Store> store;
  std::uint64_t sum = 0;
  comm::together([&] {
    store = std::make_shared<Store>(entry.type, entry.shape, make_plan(request).distribution);
    const File file(path, O_RDONLY);
    in_parts(*store, [&](const View& cells) {
      file.read(cells, Box::whole(entry.shape), header.offset_of(n));
      sum += checksum_of(cells, entry.shape);
      if (!store->memory()) store->write(cells);
    });
  });
  if (comm::sum(static_cast<Index>(sum)) != static_cast<Index>(entry.checksum))
    fail("the checkpoint '", path, "' is damaged: array ", n + 1,
         " fails its checksum; delete it to start again");
  return store;
}

}  // namespace

struct Checkpoint::State {
  std::string path;
  CheckpointOptions options;
  /// Those of the arrays that the run started from.
  std::vector<std::uint64_t> origins;
  bool target_checked = false;
  const int exceptions = std::uncaught_exceptions();

  Clock::time_point last_write = Clock::now(), last_offer = last_write;
  std::optional<double> write_seconds;

  /// The write that is under way. Its stores are freed here, not by its thread, to keep the ranks in step.
  CheckpointHeader header;
  Stores stores;
  std::unique_ptr<PendingFile> pending;
  struct Written {
    std::vector<Index> checksums;
    double seconds = 0;
  };
  std::future<Written> writing;

  CheckpointHeader describe(Index step, const std::vector<Handle>& arrays) {
    CheckpointHeader result{step, options.key, {}};
    if (origins.size() != arrays.size()) {
      origins.clear();
      for (const Handle& array : arrays) origins.push_back(array->origin);
    }
    for (const Handle& array : arrays)
      result.arrays.push_back({array->node->type(), array->node->shape(), origins[result.arrays.size()]});
    return result;
  }

  void agree(const char* verb, Index step, const std::vector<Handle>& arrays) const {
    if (comm::ranks() > 1)
      comm::agree(verb,
                  text("the checkpoint '", full_path(path), "'\nwith the key '", options.key,
                       "'\nwith .every = ", options.every, "\nstep ", step, "\n", arrays.size(), " arrays"));
  }

  void check_belongs(const CheckpointHeader& found, const CheckpointHeader& wanted) const {
    const auto refuse = [&](const auto&... why) {
      fail("the checkpoint '", path, "' ", why..., "; delete it, or choose another name");
    };
    if (found.key != wanted.key) refuse("has the key '", found.key, "', not '", wanted.key, "'");
    if (found.arrays.size() != wanted.arrays.size())
      refuse("holds ", found.arrays.size(), " arrays, not ", wanted.arrays.size());
    for (std::size_t n = 0; n < found.arrays.size(); ++n) {
      const auto &theirs = found.arrays[n], &ours = wanted.arrays[n];
      if (theirs.type != ours.type || theirs.shape != ours.shape)
        refuse("has the type ", theirs.type, " and shape ", theirs.shape, " for array ", n + 1, ", not ",
               ours.type, " and ", ours.shape);
      if (theirs.origin != ours.origin)
        refuse("comes from other input files or other parts of them, or they have changed since");
    }
  }

  bool is_due(Index step, const std::vector<Handle>& arrays) {
    if (options.every > 0) return step % options.every == 0;
    double bytes = 0;
    for (const Handle& array : arrays)
      bytes += static_cast<double>(array->node->shape().product() * size_of(array->node->type()));
    const double interval =
        std::max(runs_per_write * write_seconds.value_or(bytes / assumed_bandwidth / comm::ranks()),
                 shortest_interval);
    // Of two offers, the one nearer to the interval's end is taken.
    const Clock::time_point now = Clock::now();
    const double waited = Seconds(now - last_write + (now - std::exchange(last_offer, now)) / 2).count();
    return comm::min(!writing.valid() && waited >= interval ? 1 : 0) == 1;
  }

  void commit(const std::vector<Index>& checksums) {
    for (std::size_t n = 0; n < checksums.size(); ++n) header.arrays[n].checksum = checksums[n];
    header.write(pending->file());
    pending->commit();
  }

  void start(Index step, const std::vector<Handle>& arrays) {
    header = describe(step, arrays);
    last_write = Clock::now();
    stores.clear();
    for (const Handle& array : arrays) stores.push_back(stored(array));
    comm::on_root([&] {
      if (!std::exchange(target_checked, true)) CheckpointHeader::read(path);
      pending = std::make_unique<PendingFile>(path);
      pending->file().resize(header.offset_of(arrays.size()));
    });
    const std::string hidden = comm::broadcast(pending ? pending->path() : "");
    writing = std::async(std::launch::async, [this, hidden, alone = comm::ranks() == 1] {
      File file = pending ? File() : File(hidden, O_WRONLY);
      Written written{write_shares(pending ? pending->file() : file, header, stores)};
      // A rank that is alone needs nobody's word that the data is complete.
      alone ? commit(written.checksums) : (pending ? pending->file() : file).sync();
      if (file) file.close();
      written.seconds = Seconds(Clock::now() - last_write).count();
      return written;
    });
  }

  void finish() {
    if (!writing.valid()) return;
    const std::shared_ptr<void> cleanup(nullptr, [&](void*) {
      pending = nullptr;
      stores.clear();
    });
    Written written;
    comm::together([&] { written = writing.get(); });
    write_seconds = written.seconds;
    comm::sum(written.checksums);
    if (comm::ranks() > 1) comm::on_root([&] { commit(written.checksums); });
  }

  void finish_if_written() {
    if (writing.valid() && comm::min(writing.wait_for(Seconds(0)) == std::future_status::ready ? 1 : 0) == 1)
      finish();
  }
};

Checkpoint::Checkpoint(const std::string& path, const CheckpointOptions& options)
    : state_(std::make_unique<State>()) {
  if (options.every < 0)
    fail("the checkpoint '", path, "' cannot be written every ", options.every, " steps");
  state_->path = path;
  state_->options = options;
}

Checkpoint::~Checkpoint() noexcept(false) {
  // While an exception unwinds, the other ranks may be anywhere, so this one only waits for its own thread.
  if (std::uncaught_exceptions() == state_->exceptions) state_->finish();
}

Index Checkpoint::restore_all(std::vector<Handle>& arrays) {
  State& s = *state_;
  s.agree("restores", 0, arrays);
  s.finish();
  s.origins.clear();
  const CheckpointHeader wanted = s.describe(0, arrays);
  std::optional<CheckpointHeader> found;
  comm::together([&] {
    found = CheckpointHeader::read(s.path);
    if (found) s.check_belongs(*found, wanted);
  });
  if (comm::min(found ? 1 : 0) != comm::max(found ? 1 : 0))
    fail("only some ranks see the checkpoint '", s.path, "'; put it on a shared file system");
  // A folder that cannot be written should end the run now, not hours later.
  comm::on_root([&] { const PendingFile trial(s.path); });
  if (!found) return 0;
  for (std::size_t n = 0; n < arrays.size(); ++n)
    arrays[n] = with_node(result_of({arrays[n]}, nullptr), read_array(s.path, *found, n));
  if (comm::rank() == 0)
    std::fputs(text("slope: resuming from '", s.path, "' at step ", found->step, "\n").c_str(), stderr);
  return found->step;
}

void Checkpoint::offer_all(Index step, const std::vector<Handle>& arrays) {
  state_->agree("offers", step, arrays);
  state_->finish_if_written();
  if (!state_->is_due(step, arrays)) return;
  state_->finish();
  state_->start(step, arrays);
}

}  // namespace slope

// A save, from the call to the commit.
#include <algorithm>
#include <filesystem>
#include <set>
#include <slope/detail/files.hpp>

#include "comm/collective.hpp"
#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "exec/lower.hpp"
#include "save/call.hpp"
#include "save/job.hpp"
#include "save/labelling.hpp"
#include "storage/files/marks.hpp"
#include "write/parts.hpp"

namespace slope::detail {
namespace saving {
namespace {

/// Arrays that one pass computes.
struct Batch {
  Coords shape, granule;
  std::vector<Job*> jobs;
};

std::vector<Batch> make_batches(std::vector<Job>& jobs) {
  std::vector<Batch> batches;
  for (Job& job : jobs) {
    const Coords& chunk = job.decision().storage.chunk;
    auto batch = std::ranges::find_if(batches, [&](const Batch& other) {
      return other.shape == job.pass_shape() &&
             (chunk.empty() || other.granule.empty() || chunk == other.granule);
    });
    if (batch == batches.end()) batch = batches.insert(batch, {job.pass_shape(), {}, {}});
    if (!chunk.empty()) batch->granule = chunk;
    batch->jobs.push_back(&job);
  }
  return batches;
}

class Save {
 public:
  Save(const std::string& path, std::vector<NamedArray> arrays, const SaveOptions& options,
       PartsAtStake& stake)
      : path_(path),
        arrays_(std::move(arrays)),
        options_(options),
        stake_(stake),
        token_(comm::broadcast(saved::new_token())),
        target_(path) {}

  void run() {
    comm::on_root([&] {
      if (options_.layout != Layout::single) stake_.add(token_);
      // An array in the file itself would hide a partitioned one, and two files cannot change in one step.
      if (std::error_code error; options_.layout == Layout::partitioned &&
                                 !(std::filesystem::exists(path_, error) && saved::may_hold(path_, names())))
        target_ = saved::parts_index(path_);
    });
    target_ = comm::broadcast(target_);
    saver_of(target_).transact(target_, [&](Transaction& transaction) { write(transaction); });
    if (target_ == path_) forget_hidden_arrays();
  }

 private:
  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const NamedArray& named : arrays_) all.push_back(named.name);
    return all;
  }

  /// Arrays of different shapes take a pass each, but their statistics can still share one read.
  void share_reads() {
    std::vector<Handle> handles;
    for (const NamedArray& named : arrays_) handles.push_back(named.array);
    const auto has_other_shape = [&](const Handle& array) {
      return array->node->shape() != handles[0]->node->shape();
    };
    if (std::ranges::none_of(handles, has_other_shape)) return;
    handles = with_shared_reads(std::move(handles));
    for (std::size_t n = 0; n < handles.size(); ++n) arrays_[n].array = handles[n];
  }

  void write(Transaction& transaction) {
    share_reads();
    std::vector<Job> jobs;
    for (std::size_t n = 0; n < arrays_.size(); ++n)
      jobs.emplace_back(transaction, target_, arrays_, n, options_);
    clear_the_way(transaction, jobs);

    const DestinationPtr destination = transaction.destination();
    const DestinationPtr part = options_.layout != Layout::single ? create_part(path_, token_) : nullptr;
    Workspaces workspaces;
    for (const Batch& batch : make_batches(jobs)) {
      const bool is_in_parts = batch.jobs.front()->is_in_parts();
      const DistributionPtr shares = write_batch(batch, is_in_parts ? *part : *destination, workspaces);
      if (is_in_parts) transaction.edit([&](Draft& file) { join_parts(file, batch, *shares); });
    }
    if (part) part->finish();
    destination->finish();
    transaction.edit([&](Draft& file) {
      label(file, jobs);
      stake_.check_held();
    });
  }

  void clear_the_way(Transaction& transaction, const std::vector<Job>& jobs) {
    Index freed = 0;
    for (const Job& job : jobs) freed += job.decision().freed;
    transaction.edit([&](Draft& file) {
      for (const Job& job : jobs)
        if (job.decision().fate == Fate::dropped) stake_.add(parts_of(file, job.name()));
    });
    transaction.remove(freed, [&](Draft& file) {
      for (const Job& job : jobs) retire(file, job.history(), job.decision());
    });
  }

  DistributionPtr write_batch(const Batch& batch, Destination& destination, Workspaces& workspaces) const {
    std::vector<Handle> arrays;
    for (const Job* job : batch.jobs) std::ranges::copy(job->pass_arrays(), std::back_inserter(arrays));
    Pass pass(arrays, {.title = "save " + path_, .granule = batch.granule, .writes_file = true});
    std::vector<Writer*> writers;
    Index chunked_bytes = 0;
    for (Job* job : batch.jobs) {
      const Storage& storage = job->decision().storage;
      writers.push_back(&job->start(destination, workspaces,
                                    job->is_in_parts() ? pass.plan().share : Box::whole(storage.shape)));
      if (storage.is_chunked())
        chunked_bytes += static_cast<Index>(writers.back()->arrays()) * size_of(storage.type);
    }
    run_writers(pass, writers, &destination, chunked_bytes);
    for (Job* job : batch.jobs) job->finish(destination);
    return pass.plan().distribution;
  }

  void join_parts(Draft& file, const Batch& batch, const Distribution& distribution) const {
    std::vector<Box> shares;
    for (int rank = 0; rank < comm::ranks(); ++rank) shares.push_back(distribution.share(rank));
    // Names are relative to the file that holds them, so that the folder can be moved.
    const std::string folder =
        target_ == path_ ? std::filesystem::path(saved::parts_folder(path_)).filename().string() + "/" : "";
    for (const Job* job : batch.jobs)
      link_parts(file, job->name(), job->decision().storage, shares, path_, folder, token_);
  }

  void label(Draft& file, const std::vector<Job>& jobs) const {
    // netCDF's tools fail on a file that claims the classic model and holds, say, a 64-bit attribute.
    file.remove_attribute("", "_nc3_strict");
    for (const Job& job : jobs)
      if (const std::string kept =
              job.decision().fate != Fate::absent ? file.succeed_coordinate(job.name()) : "";
          !kept.empty())
        warn(
            text("'", job.name(),
                 "' was the coordinate of other variables, and now has another shape; they keep the old one, "
                 "and their axis is now called '",
                 leaf_of(kept), "'"));
    // Those that may be the coordinates of others come first.
    for (const bool is_line : {true, false})
      for (const Job& job : jobs)
        if ((job.array().node->axes() == 1) == is_line)
          write_labels(file, job.name(), job.array(), options_.attributes);
    // Classic netCDF, which tools convert to, has no 64-bit integers.
    Attributes marks{{saved::format_attribute, std::int32_t{saved::current_format}},
                     {saved::save_attribute, token_},
                     {saved::time_attribute, saved::time_text(std::time(nullptr))}};
    if (!options_.message.empty()) marks.emplace_back(saved::message_attribute, options_.message);
    for (const Job& job : jobs) file.set_attributes(job.name(), marks);
    std::set<std::string> swept;
    for (const Job& job : jobs)
      if (job.decision().fate != Fate::absent && swept.insert(group_of(job.name())).second)
        file.remove_unused_coordinates(group_of(job.name()));
  }

  void forget_hidden_arrays() {
    try {
      forget_partitioned(path_, names(), stake_);
    } catch (const Error& error) {
      if (comm::rank() == 0)
        warn(text("'", path_, "' is saved, but older parts beside it remain: ", error.what()));
    }
  }

  std::string path_;
  std::vector<NamedArray> arrays_;
  const SaveOptions& options_;
  PartsAtStake& stake_;
  std::string token_;
  /// The file that gets the datasets' names: `path_`, or the index of its parts.
  std::string target_;
};

}  // namespace
}  // namespace saving

void save_all(const std::string& path, const std::vector<NamedArray>& arrays, const SaveOptions& options) {
  std::vector<NamedArray> checked = saving::check_call(path, arrays, options);
  saving::PartsAtStake::during(path, [&](saving::PartsAtStake& stake) {
    saving::Save(path, std::move(checked), options, stake).run();
  });
}

}  // namespace slope::detail

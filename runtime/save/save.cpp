// A save, from the call to the commit.
#include <algorithm>
#include <filesystem>
#include <set>
#include <slope/detail/files.hpp>

#include "comm/collective.hpp"
#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "exec/lower.hpp"
#include "formats/hdf5/library/objects.hpp"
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

bool holds_any(const std::string& path, const std::vector<NamedArray>& arrays) {
  std::error_code error;
  if (!std::filesystem::exists(path, error)) return false;
  const InputFilePtr input = InputFile::open(path);
  // What is not HDF5 would hide the parts from `open`, and the transaction knows how to refuse it.
  if (input->format() != Format::hdf5) return true;
  const h5::Lock lock;
  const h5::Id file = h5::open_for_reading(input);
  return std::ranges::any_of(arrays,
                             [&](const NamedArray& named) { return h5::link_exists(file, named.name); });
}

/// All that a call says, but for the cells, on which its passes agree.
std::string intention(const std::string& path, const std::vector<NamedArray>& arrays,
                      const SaveOptions& options) {
  constexpr const char* layouts[] = {"single", "partitioned", "view"};
  constexpr const char* methods[] = {"none", "full", "mosaic", "delta", "automatic"};
  std::string lines = text("to '", full_path(path), "'\n");
  for (const auto& [name, array] : arrays)
    lines += array ? text("'", name, "', of ", array->node->type(), " and shape ", array->node->shape(), "\n")
                   : "nothing\n";
  lines += "with the chunks";
  for (const Index extent : options.chunks) lines += text(" ", extent);
  lines +=
      text("\nwith gzip at level ", options.compression.gzip_level,
           "\nwith Layout::", layouts[static_cast<int>(options.layout)],
           "\nwith Versions::", methods[static_cast<int>(options.versions)], "\n",
           options.overwrite ? "with" : "without", " .overwrite\nwith the message '", options.message, "'");
  for (const Attribute& attribute : options.attributes) {
    lines += text("\nwith the attribute ", attribute.name, " = ", attribute.text);
    for (const Scalar& number : attribute.numbers) lines += text(number, " ");
  }
  return lines;
}

class Save {
 public:
  Save(const std::string& path, std::vector<NamedArray> arrays, const SaveOptions& options,
       PartsAtStake& stake)
      : path_(path),
        arrays_(std::move(arrays)),
        options_(options),
        stake_(stake),
        token_(comm::broadcast(new_token())),
        target_(path) {}

  void run() {
    comm::on_root([&] {
      if (options_.layout != Layout::single) stake_.add(token_);
      // An array in the file itself would hide a partitioned one, and two files cannot change in one step.
      if (options_.layout == Layout::partitioned && !holds_any(path_, arrays_))
        target_ = saved::parts_index(path_);
    });
    target_ = comm::broadcast(target_);
    Transaction::run(target_, [&](Transaction& transaction) { write(transaction); });
    if (target_ == path_) forget_hidden_arrays();
  }

 private:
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

    Destination destination(transaction);
    std::optional<Part> part;
    if (options_.layout != Layout::single) part.emplace(path_, token_);
    Workspaces workspaces;
    for (const Batch& batch : make_batches(jobs)) {
      const bool is_in_parts = batch.jobs.front()->is_in_parts();
      const DistributionPtr shares =
          write_batch(batch, is_in_parts ? part->destination() : destination, workspaces);
      if (is_in_parts) transaction.edit([&](hid_t file) { join_parts(file, batch, *shares); });
    }
    if (part) part->close();
    destination.finish();
    transaction.edit([&](hid_t file) {
      label(file, jobs);
      stake_.check_held();
    });
  }

  void clear_the_way(Transaction& transaction, const std::vector<Job>& jobs) {
    Index freed = 0;
    for (const Job& job : jobs) freed += job.decision().freed;
    transaction.edit([&](hid_t file) {
      for (const Job& job : jobs)
        if (job.decision().fate == Fate::dropped) stake_.add(parts_of(file, job.name()));
    });
    transaction.remove(freed, [&](hid_t file) {
      std::vector<h5::Id> unlinked;
      for (const Job& job : jobs) unlinked.push_back(retire(file, job.history(), job.decision()));
      return unlinked;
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

  void join_parts(hid_t file, const Batch& batch, const Distribution& distribution) const {
    std::vector<Box> shares;
    for (int rank = 0; rank < comm::ranks(); ++rank) shares.push_back(distribution.share(rank));
    // Names are relative to the file that holds them, so that the folder can be moved.
    const std::string folder =
        target_ == path_ ? std::filesystem::path(saved::parts_folder(path_)).filename().string() + "/" : "";
    for (const Job* job : batch.jobs) {
      const h5::Id view = create_view(file, job->decision().storage, shares, folder, token_, job->name());
      h5::write_attribute(view, Attribute(parts_attribute, token_));
      link_object(file, job->name(), view);
    }
  }

  void label(hid_t file, const std::vector<Job>& jobs) const {
    // netCDF's tools fail on a file that claims the classic model and holds, say, a 64-bit attribute.
    h5::remove_attribute(open_object(file, "/"), "_nc3_strict");
    for (const Job& job : jobs)
      if (job.decision().fate != Fate::absent) succeed_coordinate(file, job.name());
    // Those that may be the coordinates of others come first.
    for (const bool is_line : {true, false})
      for (const Job& job : jobs)
        if ((job.array().node->axes() == 1) == is_line)
          write_labels(file, job.name(), job.array(), options_.attributes);
    for (const Job& job : jobs) {
      const h5::Id dataset = open_object(file, job.name());
      // Classic netCDF, which tools convert to, has no 64-bit integers.
      h5::write_attribute(dataset, Attribute(saved::format_attribute, std::int32_t{saved::current_format}));
      h5::write_attribute(dataset, Attribute(saved::save_attribute, token_));
      h5::write_attribute(dataset, Attribute(saved::time_attribute, saved::time_text(std::time(nullptr))));
      if (!options_.message.empty())
        h5::write_attribute(dataset, Attribute(saved::message_attribute, options_.message));
    }
    std::set<std::string> swept;
    for (const Job& job : jobs)
      if (job.decision().fate != Fate::absent && swept.insert(group_of(job.name())).second)
        remove_unused_coordinates(file, job.name());
  }

  void forget_hidden_arrays() {
    std::vector<std::string> names;
    for (const NamedArray& named : arrays_) names.push_back(named.name);
    try {
      forget_partitioned(path_, names, stake_);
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
  if (comm::ranks() > 1) comm::agree("saves", saving::intention(path, arrays, options));
  std::vector<NamedArray> checked;
  comm::together([&] { checked = saving::checked_arrays(path, arrays, options); });
  saving::PartsAtStake::during(path, [&](saving::PartsAtStake& stake) {
    saving::Save(path, std::move(checked), options, stake).run();
  });
}

}  // namespace slope::detail

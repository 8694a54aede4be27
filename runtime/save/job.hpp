/// One array on its way into a file. Every call is collective.
#pragma once

#include "versions/decision.hpp"
#include "versions/succession.hpp"
#include "versions/version_writer.hpp"

namespace slope::detail::saving {

class Job {
 public:
  Job(Transaction& transaction, const std::string& path, const std::vector<NamedArray>& arrays, std::size_t n,
      const SaveOptions& options);

  const std::string& name() const { return array_.name; }
  const ArrayData& array() const { return *array_.array; }
  const Decision& decision() const { return decision_; }
  /// On rank 0.
  const saved::History& history() const { return history_; }
  /// Whether the cells go into the ranks' own files. A scalar or an empty array is not worth it.
  bool is_in_parts() const { return is_in_parts_; }

  /// What its pass must be like, and compute.
  Coords pass_shape() const;
  std::vector<Handle> pass_arrays() const;

  /// Creates the dataset that takes the cells of `stored`: all, or this rank's share. The writer lives until
  /// `finish`.
  Writer& start(Destination& destination, Workspaces& workspaces, const Box& stored);
  /// After the pass: links the dataset, and completes its history.
  void finish(Destination& destination);

 private:
  void compare_for_full_copy();
  Writer& start_with_history(Destination& destination, Workspaces& workspaces);
  bool checks_in_pass() const;

  NamedArray array_;
  Decision decision_;
  bool is_in_parts_ = false;
  /// The stored cells of the latest version, when they are compared.
  Handle old_;
  saved::History history_;
  /// Of the latest version as it was found, when older ones share its cells.
  std::vector<std::uint64_t> found_checksums_;

  DatasetPtr dataset_;
  Outcome outcome_;
  std::unique_ptr<ChunkWriter> latest_;
  std::unique_ptr<Recorder> recorder_;
  std::unique_ptr<VersionWriter> version_writer_;
  std::unique_ptr<Writer> plain_writer_;
};

}  // namespace slope::detail::saving

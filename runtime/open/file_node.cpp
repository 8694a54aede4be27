#include "open/file_node.hpp"

#include <algorithm>
#include <filesystem>
#include <mutex>

#include "graph/evaluator.hpp"
#include "history/guard.hpp"
#include "history/history.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/cells/read_ahead.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

/// Stored cells that need a buffer of their own are decoded in pieces that stay in the cache.
constexpr Index piece_bytes = 512 << 10;

class FileNode final : public Node, public ReadsAhead {
 public:
  FileNode(DatasetRequest request, const Variable& variable, Decoding decoding, Type type)
      : Node(type, variable.cells->shape()),
        request_(std::move(request)),
        absolute_path_(std::filesystem::absolute(request_.path)),
        decoding_(std::move(decoding)),
        token_(variable.token),
        home_path_(variable.path),
        identity_(variable.identity),
        lineage_(variable.home->file()->lineage()),
        state_{variable.cells, variable.files} {
    profile_ = variable.cells->profile();
    if (profile_.background) profile_.background = decoding_.apply(*profile_.background, type);
  }

  std::string name() const override { return request_.title(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    sample(evaluator, Coords::all(axes(), 1), out);
  }

  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override {
    const Stopwatch watch(evaluator.counters.read_ns);
    naming("read", request_, [&] {
      const NodePtr stored = stored_cells();
      if (decoding_.works_in_place(type())) {
        const View cells{out.data, stored->type(), out.box, out.strides};
        stored->sample(evaluator, step, cells);
        return decode(cells, step, out);
      }
      const Grid pieces(out.box, piece_shape(*stored, out.box, evaluator), out.box.start);
      for (Index n = 0; n < pieces.size(); ++n) {
        const View part = part_of_sample(out, step, pieces[n]);
        const Cells cells = evaluator.borrow(stored->type(), part.box);
        stored->sample(evaluator, step, cells.view);
        decode(cells.view, step, part);
      }
    });
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    if (!profile_.background) return std::nullopt;
    try {
      const std::optional<Scalar> value = stored_cells()->constant_over(box);
      return value ? decoding_.apply(*value, type()) : std::nullopt;
    } catch (const Error&) {
      return std::nullopt;  // the read that follows meets it again, in a place where it may be thrown
    }
  }

  bool read_ahead(Evaluator& evaluator) const override {
    try {
      return detail::read_ahead(*stored_cells(), evaluator);
    } catch (const Error&) {
      return false;  // the same, for a read that may never come
    }
  }

  void begin_pass(const PassOutline& outline) const override {
    expect_reads(*naming("read", request_, [&] { return stored_cells(); }), outline);
    begin_reading();
  }

  void end_pass() const noexcept override { end_reading(); }

 private:
  static Coords piece_shape(const Node& stored, const Box& box, const Evaluator& evaluator) {
    // Cutting through compressed chunks would have each of them fetched many times.
    const Index bytes = stored.profile().whole_chunks ? 16 * piece_bytes : piece_bytes;
    return contiguous_piece(box.shape, std::min(bytes, evaluator.buffer_limit()) / size_of(stored.type()));
  }

  void decode(const View& stored, const Coords& step, const View& out) const {
    if (stored.data == out.data && !decoding_.is_packed() && !decoding_.has_missing()) return;
    for_each_run(out.box, std::min(stored.dense_axes(), out.dense_axes()),
                 [&](const Coords& position, Index cells) {
                   const auto refusal = decoding_.apply(stored.at(position), type(), out.at(position), cells);
                   if (!refusal) return;
                   Coords cell = unflatten(refusal->cell, out.box.shape);
                   for (int axis = 0; axis < axes(); ++axis) cell[axis] += position[axis];
                   fail(refusal->what, " at cell ",
                        sampled_part(out.box, step, {cell, Coords::all(axes(), 1)}).start, " ", refusal->why);
                 });
  }

  NodePtr stored_cells() const {
    const Index saves = own_saves_ended();
    std::unique_lock lock(mutex_);
    if (state_.saves_seen == saves) return state_.cells;
    State state = state_;
    lock.unlock();  // never held together with the LibraryLock, which other callers take first
    if (std::ranges::any_of(state.files, &InputFile::superseded)) state = find_again(*state.cells);
    state.saves_seen = saves;
    lock.lock();
    if (state_.saves_seen < saves) state_ = std::move(state);
    return state_.cells;
  }

  struct State {
    NodePtr cells;
    std::vector<InputFilePtr> files;
    Index saves_seen = 0;
  };

  State find_again(const Node& old) const {
    const LibraryLock lock;
    DatasetRequest request = request_;
    request.path = absolute_path_;
    Variable found = find_variable(request);
    bool is_same = found.identity == identity_;
    if (!is_same && found.home->file()->lineage() == lineage_) {
      // A version never changes, and a dataset that was replaced may live on as one.
      const auto retired =
          request.version ? found.path : saved::retired_path(*found.home, home_path_, token_);
      if (retired && !request.version) found = found.home->variable(*retired, request.wanted);
      is_same = retired.has_value();
    }
    if (!is_same || found.cells->shape() != shape() || found.cells->type() != old.type())
      fail("it has been replaced since it was opened; open it again, or cache() the array before the save");
    return {found.cells, found.files};
  }

  DatasetRequest request_;
  std::string absolute_path_;
  Decoding decoding_;
  std::string token_, home_path_;
  std::uint64_t identity_, lineage_;

  mutable std::mutex mutex_;
  mutable State state_;
};

std::pair<ContainerPtr, std::string> find_latest(const DatasetRequest& request) {
  const ContainerPtr container = open_container(saved::file_holding(request.path, request.name));
  return request.version ? saved::history_of(container, request.name) : std::pair(container, request.name);
}

}  // namespace

std::string DatasetRequest::title() const {
  return text(version ? text("version ", *version, " of ") : "",
              wanted.member.empty() ? "" : "the member '" + wanted.member + "' of ", "'", name, "' in '",
              path, "'");
}

std::pair<ContainerPtr, std::string> resolve(const DatasetRequest& request) {
  const auto [container, name] = find_latest(request);
  return {container, request.version ? saved::version_path(*container, name, *request.version) : name};
}

Variable find_variable(const DatasetRequest& request) {
  const auto [container, name] = find_latest(request);
  if (!request.version) return container->variable(name, request.wanted);
  Variable variable =
      container->variable(saved::version_path(*container, name, *request.version), request.wanted);
  variable.cells = saved::guarded_version(variable.cells, *container, name, *request.version);
  return variable;
}

NodePtr file_node(DatasetRequest request, const Variable& variable, Decoding decoding, Type type) {
  return std::make_shared<FileNode>(std::move(request), variable, std::move(decoding), type);
}

}  // namespace slope::detail

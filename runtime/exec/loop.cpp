#include "exec/loop.hpp"

#include <algorithm>

#include "core/settings.hpp"
#include "exec/report.hpp"
#include "graph/checking.hpp"

namespace slope::detail {
namespace {

void plain_chunk_loop(Loop& loop) {
#pragma omp parallel num_threads(Worker::threads(loop))
  for (Worker worker(loop); worker.next_chunk();) worker.next_tile();
}

}  // namespace

void Loop::find_families() {
  for (const Node* maker : job_.graph.nodes) {
    const auto is_its_part = [&](const Node* node) {
      return node->part() >= 0 && node->inputs()[0].get() == maker;
    };
    std::vector<std::size_t> family;
    for (std::size_t n = 0; n < job_.roots.size(); ++n)
      if (is_its_part(job_.roots[n].get()) && !job_.graph.shared.contains(job_.roots[n].get()))
        family.push_back(n);
    if (family.size() > 1 && std::ssize(family) == std::ranges::count_if(job_.graph.nodes, is_its_part))
      families_.push_back(std::move(family));
  }
}

void Loop::run(Counters& counters) {
  find_families();
  for (const NodePtr& root : job_.roots)
    if (root->chunk_loop() != nullptr && !job_.graph.shared.contains(root.get())) lead_ = root.get();
  (lead_ != nullptr ? lead_->chunk_loop() : plain_chunk_loop)(*this);
  const std::lock_guard lock(mutex_);
  counters += counters_;
  if (error_) std::rethrow_exception(error_);
}

bool Loop::waits_for_halo(const Box& chunk) const {
  const Node& root = *job_.roots.front();
  const Box around = chunk.grown({root.profile().reach, root.profile().reach});
  return !job_.plan.share.contains(intersect(around, Box::whole(root.shape())));
}

/// While halos are under way the chunks are gone through twice: first the interior, then the rest.
std::optional<Index> Loop::claim_chunk(int thread) {
  if (job_.plan.turns.has_columns()) return failed_ ? std::nullopt : columns_.claim(thread);
  const Index count = job_.stop - job_.first;
  const bool twice = job_.exchange != nullptr && job_.exchange->has_prefetched();
  for (Index turn = 0; !failed_ && (turn = claimed_++) < count * (twice ? 2 : 1);) {
    const Index n = job_.first + turn % count;
    if (!twice || waits_for_halo(job_.plan.chunks[n]) == (turn >= count)) return n;
  }
  return std::nullopt;
}

struct Worker::State {
  explicit State(Loop& owner)
      : loop(owner),
        job(owner.job_),
        thread(owner.workers_++),
        evaluator(&job.graph.shared, job.graph.depth) {}

  Loop& loop;
  const Loop::Job& job;
  const int thread;
  Evaluator evaluator;
  std::optional<Stopwatch> watch;

  Index chunk_number = 0;
  Box chunk;
  Grid tiles;
  Index tiles_begun = 0;
  Batch batch;
  std::size_t batch_done = 0;

  /// The chunk or tile that the sink gets next. Results that lie in memory already are not `pending`.
  std::vector<View> views;
  std::vector<Cells> buffers;
  std::vector<bool> pending;

  void tick(Index cells) const {
    job.progress.advance(cells);
    if (job.exchange != nullptr) job.exchange->poll();
  }

  /// Whether the sink took the chunk without any cell of it being read.
  bool skip_chunk() {
    if (!job.sink.wants(chunk)) return true;
    std::vector<Scalar> values;
    for (const NodePtr& root : job.roots) {
      const auto value = checked_constant(evaluator, *root, chunk);
      if (!value) return false;
      values.push_back(*value);
    }
    if (!job.sink.take_constant(chunk, values, thread)) {
      open_piece(chunk);
      for (std::size_t n = 0; n < views.size(); ++n)
        if (pending[n]) fill(views[n], values[n]);
      close_piece(chunk);
    }
    for (Index* counter : {&evaluator.counters.cells_computed, &evaluator.counters.cells_skipped})
      *counter += job.graph.depth > 0 ? chunk.cells() : 0;
    return true;
  }

  void open_piece(const Box& box) {
    for (std::size_t n = 0; n < job.roots.size(); ++n) {
      std::optional<View> view = job.sink.destination(n, box);
      const bool own = view.has_value();
      if (!view) view = job.roots[n]->peek(box);
      pending.push_back(own || !view);
      views.push_back(view ? *view : buffers.emplace_back(evaluator.borrow(job.roots[n]->type(), box)).view);
    }
  }

  void close_piece(const Box& box) {
    // A sink may time its own writes, and they must not count twice.
    const Index before = evaluator.counters.write_ns;
    Index spent = 0;
    {
      const Stopwatch taking(spent);
      job.sink.take({box, views, thread, evaluator.counters});
    }
    if (job.options.writes_file) evaluator.counters.write_ns = before + spent;
    views.clear();
    buffers.clear();
    pending.clear();
  }

  Box tile_at(Index turn) const { return tiles[job.plan.backward ? tiles.size() - 1 - turn : turn]; }

  /// Results that are made together are written straight to where they go. Returns what is still pending.
  std::vector<bool> after_filling_parts(const Box& tile) {
    std::vector<bool> left = pending;
    for (const std::vector<std::size_t>& family : loop.families_) {
      std::vector<std::optional<View>> parts;
      for (const std::size_t n : family) {
        const auto part = static_cast<std::size_t>(job.roots[n]->part());
        parts.resize(std::max(parts.size(), part + 1));
        parts[part] = views[n].crop(tile);
      }
      if (job.roots[family[0]]->inputs()[0]->fill_parts(evaluator, tile, parts))
        for (const std::size_t n : family) left[n] = false;
    }
    return left;
  }

  void begin_tile() {
    const Box tile = tile_at(tiles_begun++);
    if (job.options.by_tile) open_piece(tile);
    std::optional<View> lead;
    const std::vector<bool> left = after_filling_parts(tile);
    for (std::size_t n = 0; n < views.size(); ++n) {
      if (!left[n]) continue;
      if (job.roots[n].get() == loop.lead_)
        lead = views[n].crop(tile);
      else
        evaluator.fill(*job.roots[n], views[n].crop(tile));
    }
    if (lead) loop.lead_->stage(evaluator, *lead, batch);
  }

  void end_tile() {
    if (batch.finish) batch.finish();
    batch = {};
    batch_done = 0;
    evaluator.forget();
    const Box tile = tile_at(tiles_begun - 1);
    if (job.options.by_tile) close_piece(tile);
    tick(tile.cells());
  }

  const Tile* next_tile() {
    while (batch_done == batch.tiles.size()) {
      if (tiles_begun > 0) end_tile();
      if (tiles_begun == tiles.size()) {
        if (job.plan.turns.has_columns()) loop.columns_.release(thread);
        if (!job.options.by_tile) close_piece(chunk);
        return nullptr;
      }
      begin_tile();
    }
    return &batch.tiles[batch_done++];
  }
};

int Worker::threads(const Loop& loop) {
  return static_cast<int>(std::clamp<Index>(loop.job_.stop - loop.job_.first, 1, settings().threads));
}

Worker::Worker(Loop& loop) noexcept
    : state_(new State(loop)) {  // NOLINT: out of memory here ends the program
  ++loop.busy_;
  state_->watch.emplace(state_->evaluator.counters.busy_ns);
}

Worker::~Worker() {
  Loop& loop = state_->loop;
  state_->watch.reset();
  loop.columns_.release(state_->thread);
  --loop.busy_;
  // The other threads get their cells from other ranks through this one.
  if (loop.job_.exchange != nullptr && std::this_thread::get_id() == loop.main_thread_) {
    for (; loop.busy_ > 0; std::this_thread::yield()) loop.job_.exchange->poll();
  }
  {
    const std::lock_guard lock(loop.mutex_);
    loop.counters_ += state_->evaluator.counters;
  }
  delete state_;
}

bool Worker::next_chunk() noexcept {
  State& s = *state_;
  try {
    while (const auto n = s.loop.claim_chunk(s.thread)) {
      s.chunk_number = *n;
      s.chunk = s.job.plan.chunks[*n];
      if (s.skip_chunk()) {
        s.tick(s.chunk.cells());
        continue;
      }
      s.tiles = Grid(s.chunk, s.job.plan.tile, s.chunk.start);
      s.tiles_begun = 0;
      if (!s.job.options.by_tile) s.open_piece(s.chunk);
      return true;
    }
  } catch (...) {
    fail();
  }
  return false;
}

const Tile* Worker::next_tile() noexcept {
  try {
    return state_->next_tile();
  } catch (...) {
    fail();
    return nullptr;
  }
}

void Worker::fail() noexcept {
  Loop& loop = state_->loop;
  const std::lock_guard lock(loop.mutex_);
  if (loop.failed_.exchange(true) && loop.failed_chunk_ < state_->chunk_number) return;
  loop.error_ = std::current_exception();
  loop.failed_chunk_ = state_->chunk_number;
}

}  // namespace slope::detail

#include "query/spatial/build.hpp"

#include <atomic>
#include <mutex>
#include <numeric>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "query/chunk_pass.hpp"
#include "query/sampling.hpp"
#include "query/spatial/bucket_builder.hpp"

namespace slope::detail::query {
namespace {

constexpr Index samples_per_bucket = 32;

/// Precedes points of one bucket on their way to another rank.
struct Parcel {
  Index bucket, count;
};

template <class F>
class Builder {
 public:
  Builder(const std::vector<Handle>& arrays, int axes)
      : shape_(arrays.front()->node->shape()),
        records_{axes, static_cast<int>(arrays.size())},
        point_bytes_(records_.point_bytes()),
        pass_(shape_, arrays, {"spatial index", false, 2 * point_bytes_ + 4}),
        workers_(pass_.workers()) {
    tree_.records = records_;
    tree_.buckets = choose_buckets();
    tree_.first = first_bucket_of(comm::rank());
    tree_.own.resize(first_bucket_of(comm::rank() + 1) - tree_.first);
  }

  TreeData<F> build() {
    split_space();
    lay_out();
    send_points();
    pass_.report();
    workers_.clear();
    build_buckets();
    return std::move(tree_);
  }

 private:
  /// Points at or after this one, by coordinate and then by position, go right. So duplicates split too.
  struct Split {
    F value = std::numeric_limits<F>::infinity();
    int axis = 0;
    Index position = 0;
  };

  struct Worker {
    std::vector<std::byte> points, sorted;
    /// `buckets` for a point with a NaN coordinate.
    std::vector<std::uint32_t> bucket_of;
    std::vector<Index> counts;
  };

  Index first_bucket_of(int rank) const { return ceil_div(tree_.buckets * rank, comm::ranks()); }

  Index choose_buckets() const {
    const Index room = comm::min(allowance(Use::work) / settings().threads);
    const Index points =
        std::clamp<Index>(room / 4 / BucketBuilder<F>::bytes_per_point(records_), 256, 1 << 15);
    const Index wanted = std::max<Index>(ceil_div(shape_.product(), points), comm::ranks() * Index{8});
    // Every rank holds the sample, in up to three copies.
    const Index most = std::clamp<Index>(
        comm::min(allowance(Use::work)) / (3 * samples_per_bucket * point_bytes_), comm::ranks(), 1 << 20);
    return static_cast<Index>(
        std::min(std::bit_ceil<std::uint64_t>(wanted), std::bit_floor<std::uint64_t>(most)));
  }

  void read_points(const ChunkReader& chunk, std::vector<std::byte>& points) const {
    const Index step = point_bytes_;
    points.resize(chunk.cells() * step);
    std::byte* next = points.data();
    for_each_row(chunk.box(), [&](const Coords& start, Index count) {
      const Index first = flatten(start, shape_);
      for (Index n = 0; n < count; ++n, next += step) store(next, first + n);
    });
    for (int field = 0; field < records_.fields; ++field)
      chunk.scan(field, [&](const std::byte* cells, Index offset, Index count) {
        visit(chunk.type(field), [&, to = &points[offset * step]]<class T>(T) {
          for (Index n = 0; n < count; ++n)
            Records<F>::set_field(to + n * step, field, static_cast<F>(load<T>(cells + n * sizeof(T))));
        });
      });
  }

  bool is_located(const std::byte* point) const {
    bool located = true;
    for (int axis = 0; axis < records_.axes; ++axis) located &= !std::isnan(records_.field(point, axis));
    return located;
  }

  void split_space() {
    const double rate = std::min(static_cast<double>(tree_.buckets * samples_per_bucket) /
                                     static_cast<double>(std::max<Index>(shape_.product(), 1)),
                                 1.0);
    std::string sample;
    std::mutex mutex;
    pass_.run([&](Index number, const ChunkReader& chunk, int worker) {
      // Chunks that are too small for a sample each take turns.
      const double share = rate * static_cast<double>(chunk.cells());
      const auto due = [&](Index chunks) { return static_cast<Index>(share * static_cast<double>(chunks)); };
      const Index samples = std::min(due(number + 1) - due(number), chunk.cells());
      if (samples == 0) return;
      read_points(chunk, workers_[worker].points);
      const std::lock_guard lock(mutex);
      for (Index n = 0; n < samples; ++n) {
        const std::byte* point =
            &workers_[worker].points[sample_position(n, samples, chunk.cells()) * point_bytes_];
        if (is_located(point)) sample.append(reinterpret_cast<const char*>(point), point_bytes_);
      }
    });
    const std::vector<std::string> samples = comm::all_gather(sample);
    std::vector<const std::byte*> points;
    for (const std::string& theirs : samples)
      for (Index at = 0; at < std::ssize(theirs); at += point_bytes_)
        points.push_back(reinterpret_cast<const std::byte*>(&theirs[at]));
    splits_.resize(tree_.buckets);
    split(1, points);
  }

  void split(Index node, std::span<const std::byte*> points) {
    if (node >= tree_.buckets || points.empty()) return;
    const int axis = widest_axis(records_, std::ssize(points), [&](Index n) { return points[n]; });
    const std::size_t half = points.size() / 2;
    std::ranges::nth_element(points, points.begin() + half, {}, [&](const std::byte* point) {
      return std::pair(records_.field(point, axis), records_.position(point));
    });
    splits_[node] = {records_.field(points[half], axis), axis, records_.position(points[half])};
    split(2 * node, points.first(half));
    split(2 * node + 1, points.subspan(half));
  }

  /// Takes a few points down one level at a time, so that their steps overlap.
  void classify(const ChunkReader& chunk, Worker& worker) const {
    read_points(chunk, worker.points);
    worker.bucket_of.assign(chunk.cells(), 1);
    const Split* splits = splits_.data();
    const Index step = point_bytes_, buckets = tree_.buckets;
    for (Index first = 0; first < chunk.cells(); first += 256) {
      const Index count = std::min<Index>(chunk.cells() - first, 256);
      const std::byte* points = &worker.points[first * step];
      std::uint32_t* nodes = &worker.bucket_of[first];
      for (Index level = 1; level < buckets; level *= 2) {
        for (Index n = 0; n < count; ++n) {
          const Split& split = splits[nodes[n]];
          const F value = Records<F>::field(points + n * step, split.axis);
          bool right = value > split.value;
          if (value == split.value) [[unlikely]]
            right = Records<F>::position(points + n * step) >= split.position;
          nodes[n] = 2 * nodes[n] + right;
        }
      }
      for (Index n = 0; n < count; ++n)
        nodes[n] = is_located(points + n * step) ? nodes[n] - buckets : buckets;
    }
  }

  void lay_out() {
    std::vector<Index> counts(tree_.buckets + 1);
    for (Worker& worker : workers_) worker.counts = counts;
    pass_.run([&](Index, const ChunkReader& chunk, int n) {
      classify(chunk, workers_[n]);
      for (const std::uint32_t bucket : workers_[n].bucket_of) ++workers_[n].counts[bucket];
    });
    for (const Worker& worker : workers_)
      std::ranges::transform(counts, worker.counts, counts.begin(), std::plus());
    comm::sum(counts);
    Index size = 0;
    for (Index n = 0; Bucket & bucket : tree_.own) {
      bucket.count = counts[tree_.first + n++];
      bucket.leaves = leaves_for(bucket.count);
      bucket.nodes = size;
      bucket.points = size + 2 * bucket.leaves * records_.node_bytes();
      size = round_up(bucket.points + bucket.count * point_bytes_, 64);
      largest_ = std::max(largest_, bucket.count * BucketBuilder<F>::bytes_per_point(records_));
    }
    comm::together([&] {
      if (largest_ > std::max<Index>(allowance(Use::work), 4 << 20))
        refuse(Use::work, largest_, "a part of the SpatialIndex");
      tree_.bytes = HeldBytes(size);
    });
    filled_ = std::vector<std::atomic<Index>>(tree_.own.size());
  }

  void place(Parcel parcel, const void* points) {
    const Bucket& bucket = tree_.own[parcel.bucket - tree_.first];
    const Index first = filled_[parcel.bucket - tree_.first].fetch_add(parcel.count);
    if (first + parcel.count > bucket.count)
      fail("SpatialIndex: an array gave other cells when it was read again; a UDF must be a pure function");
    tree_.bytes.write(points, parcel.count * point_bytes_, bucket.points + first * point_bytes_);
  }

  /// Leaves the end of each bucket's points in `counts`.
  void sort_by_bucket(Worker& worker) const {
    std::ranges::fill(worker.counts, 0);
    for (const std::uint32_t bucket : worker.bucket_of) ++worker.counts[bucket];
    std::exclusive_scan(worker.counts.begin(), worker.counts.end(), worker.counts.begin(), Index{0});
    worker.sorted.resize(worker.points.size());
    const Records<F> records = records_;
    const std::byte* point = worker.points.data();
    for (const std::uint32_t bucket : worker.bucket_of) {
      records.copy_point(point, &worker.sorted[worker.counts[bucket]++ * records.point_bytes()]);
      point += records.point_bytes();
    }
  }

  void send_points() {
    const Grid& chunks = pass_.plan().chunks;
    const Index per_round =
        comm::ranks() == 1
            ? std::max<Index>(chunks.size(), 1)
            : std::max<Index>(allowance(Use::exchange) / 4 / (pass_.plan().chunk.product() * point_bytes_),
                              pass_.workers());
    const Index rounds = comm::max(ceil_div(chunks.size(), per_round));
    for (Index first = 0; first < rounds * per_round; first += per_round) {
      std::vector<std::string> outgoing(comm::ranks());
      std::mutex mutex;
      const auto send = [&](Index, const ChunkReader& chunk, int n) {
        Worker& worker = workers_[n];
        classify(chunk, worker);
        sort_by_bucket(worker);
        for (Index bucket = 0, start = 0; bucket < tree_.buckets; start = worker.counts[bucket++]) {
          const Parcel parcel{bucket, worker.counts[bucket] - start};
          if (parcel.count == 0) continue;
          const auto* points = reinterpret_cast<const char*>(&worker.sorted[start * point_bytes_]);
          if (const Index owner = bucket * comm::ranks() / tree_.buckets; owner != comm::rank()) {
            const std::lock_guard lock(mutex);
            outgoing[owner]
                .append(comm::to_bytes<Parcel>({parcel}))
                .append(points, parcel.count * point_bytes_);
          } else {
            place(parcel, points);
          }
        }
      };
      pass_.run(
          std::clamp<Index>(chunks.size() - first, 0, per_round), [&](Index n) { return chunks[first + n]; },
          send);
      receive(comm::all_to_all(std::move(outgoing)));
    }
  }

  void receive(const std::vector<std::string>& incoming) {
    comm::together([&] {
      for (const std::string& bytes : incoming) {
        for (std::size_t at = 0; at < bytes.size();) {
          const auto parcel = load<Parcel>(reinterpret_cast<const std::byte*>(&bytes[at]));
          place(parcel, &bytes[at + sizeof parcel]);
          at += sizeof parcel + parcel.count * point_bytes_;
        }
      }
    });
  }

  void build_buckets() {
    const Index node_bytes = records_.node_bytes(), count = std::ssize(tree_.own);
    std::string roots(count * node_bytes, '\0');
    std::atomic<Index> next = 0;
    comm::together([&] {
      parallel_for(
          std::clamp<Index>(allowance(Use::work) / (largest_ + 1), 1, settings().threads), [&](Index, int) {
            BucketBuilder<F> builder(records_);
            for (Index n = 0; (n = next++) < count;)
              std::memcpy(&roots[n * node_bytes], builder.build(tree_.own[n], tree_.bytes), node_bytes);
          });
    });
    tree_.top.resize(tree_.buckets * node_bytes);
    for (const std::string& theirs : comm::all_gather(roots)) {
      const auto bytes = std::as_bytes(std::span(theirs));
      tree_.top.insert(tree_.top.end(), bytes.begin(), bytes.end());
    }
    records_.summarise_upwards(tree_.top.data(), tree_.buckets);
  }

  const Coords shape_;
  const Records<F> records_;
  const Index point_bytes_;
  ChunkPass pass_;
  std::vector<Worker> workers_;
  TreeData<F> tree_;
  std::vector<Split> splits_;
  /// The points that each of this rank's buckets has so far.
  std::vector<std::atomic<Index>> filled_;
  /// What building the largest of them needs.
  Index largest_ = 0;
};

}  // namespace

template <class F>
TreeData<F> build_tree_data(const std::vector<Handle>& arrays, int axes) {
  return Builder<F>(arrays, axes).build();
}

template TreeData<float> build_tree_data(const std::vector<Handle>&, int);
template TreeData<double> build_tree_data(const std::vector<Handle>&, int);
template TreeData<long double> build_tree_data(const std::vector<Handle>&, int);

}  // namespace slope::detail::query

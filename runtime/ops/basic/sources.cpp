// Arrays that come from no file: constants, and the caller's own memory.
#include <xxhash.h>

#include <algorithm>
#include <atomic>
#include <slope/detail/operations.hpp>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "exec/store.hpp"
#include "exec/table.hpp"

namespace slope::detail {
namespace {

class Filled final : public Node {
 public:
  Filled(const Coords& shape, Scalar value) : Node(value.type, shape), value_(value) {}

  std::string name() const override { return "filled"; }
  std::string parameters() const override { return text("with ", value_); }
  void fill(Evaluator& /*evaluator*/, const View& out) const override { detail::fill(out, value_); }
  void sample(Evaluator& evaluator, const Coords& /*step*/, const View& out) const override {
    fill(evaluator, out);
  }
  std::optional<Scalar> constant_over(const Box& /*box*/) const override { return value_; }

 private:
  Scalar value_;
};

/// Notices when the caller changes a buffer that a lazy array still stands for.
class Watch {
 public:
  Watch(const char* call, const void* cells, Index bytes)
      : call_(call), cells_(static_cast<const char*>(cells)), bytes_(bytes), checksum_(measure()) {}

  std::uint64_t checksum() const { return checksum_; }

  void check() const {
    if (measure() != checksum_)
      fail(call_,
           ": the buffer has changed since the array was made; make the array again, or cache() it before "
           "the change");
  }

 private:
  std::uint64_t measure() const {
    constexpr Index block = 1 << 20;
    std::atomic<std::uint64_t> sum = 0;
    parallel_for(ceil_div(bytes_, block), [&](Index n, int) {
      sum += XXH3_64bits_withSeed(cells_ + n * block, std::min(block, bytes_ - n * block), n);
    });
    return sum;
  }

  const char* call_;
  const char* cells_;
  Index bytes_;
  std::uint64_t checksum_;
};

/// A table or a store over the caller's cells.
template <class Base>
class Watched final : public Base {
 public:
  template <class... Arguments>
  explicit Watched(const Watch& watch, Arguments&&... arguments)
      : Base(std::forward<Arguments>(arguments)...), watch_(watch) {}

  std::string parameters() const override {
    // Each rank has other cells of a store.
    return std::is_same_v<Base, Store> ? Base::parameters()
                                       : text("with the checksum ", std::hex, watch_.checksum());
  }
  void begin_pass(const PassOutline& /*outline*/) const override { watch_.check(); }

 private:
  Watch watch_;
};

void check_count(const char* call, const Coords& shape, Index count) {
  check_shape(shape, call);
  if (shape.product() != count)
    fail(call, ": the shape ", shape, " has ", shape.product(), " cells, but the buffer has ", count);
}

void check_cover(const std::vector<Box>& parts, const Box& mine, const Coords& whole) {
  Index cells = 0;
  for (int rank = 0; rank < std::ssize(parts); ++rank) {
    cells += parts[rank].cells();
    if (rank != comm::rank() && !intersect(parts[rank], mine).empty())
      fail("from_parts: ranks ", comm::rank(), " and ", rank, " both give cell ",
           intersect(parts[rank], mine).start);
  }
  if (cells != whole.product())
    fail("from_parts: the parts have ", cells, " cells, but the shape ", whole, " has ", whole.product());
}

}  // namespace

Handle filled(const Shape& shape, Scalar value) {
  check_shape(Coords(shape), "filled");
  return make_array(std::make_shared<Filled>(Coords(shape), value));
}

Handle from_memory(Type type, const void* cells, Index count, const Shape& shape) {
  comm::together([&] { check_count("from_memory", Coords(shape), count); });
  const Watch watch("from_memory", cells, count * size_of(type));
  const auto checksum = static_cast<Index>(watch.checksum());
  if (comm::min(checksum) != comm::max(checksum))
    fail(
        "from_memory: the buffer differs between the ranks; from_parts in <slope/mpi.hpp> takes a box from "
        "each");
  return make_array(std::make_shared<Watched<Table>>(watch, type, Coords(shape), cells, nullptr));
}

Handle from_parts(Type type, const void* cells, Index count, const Shape& start, const Shape& part,
                  const Shape& whole) {
  const Shape agreed = comm::from_bytes<Index>(comm::broadcast(comm::to_bytes(whole)));
  Box mine;
  comm::together([&] {
    mine = {Coords(start), Coords(part)};
    check_shape(Coords(whole), "from_parts");
    check_count("from_parts", mine.shape, count);
    if (whole != agreed)
      fail("from_parts: rank 0 gives the shape ", Coords(agreed), ", and rank ", comm::rank(), " ",
           Coords(whole));
    if (start.size() != whole.size() || part.size() != whole.size() ||
        (!mine.empty() && !Box::whole(Coords(whole)).contains(mine)))
      fail("from_parts: rank ", comm::rank(), " gives ", mine.shape, " from ", mine.start,
           ", which is no box of ", Coords(whole));
  });
  std::vector<Box> parts;
  for (const std::string& bytes : comm::all_gather(comm::to_bytes<Box>({mine})))
    parts.push_back(comm::from_bytes<Box>(bytes)[0]);
  comm::together([&] { check_cover(parts, mine, Coords(whole)); });
  // An empty vector has no address, and a store without one would count as holding cells of its own.
  static constexpr Index nothing = 0;
  return make_array(std::make_shared<Watched<Store>>(Watch("from_parts", cells, count * size_of(type)), type,
                                                     Coords(whole), listed_distribution(std::move(parts)),
                                                     count > 0 ? cells : &nothing));
}

}  // namespace slope::detail

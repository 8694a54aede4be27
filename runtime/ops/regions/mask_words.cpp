#include "ops/regions/mask_words.hpp"

#include <algorithm>
#include <cmath>

#include "core/bits.hpp"
#include "core/cpu.hpp"
#include "exec/exchange.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

/// So many cells stay in the cache on their way to being bits, even as doubles.
constexpr Index piece_cells = 96 << 10;

template <class T>
[[gnu::always_inline]] inline Word pack_word(const T* cells, Index count) {
  alignas(64) std::uint8_t flags[word_cells] = {};
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    if constexpr (std::is_floating_point_v<T>)
      flags[n] = __builtin_islessgreater(cells[n], T{0}) ? 255 : 0;
    else
      flags[n] = cells[n] != 0 ? 255 : 0;
  }
  return pack_flags(flags);
}

template <class T>
[[gnu::always_inline]] inline void pack_row(const void* row, Index count, Word* words) {
  const auto* cells = static_cast<const T*>(row);
  const Index whole = count / word_cells, rest = count % word_cells;
  for (Index n = 0; n < whole; ++n) words[n] = pack_word(cells + n * word_cells, word_cells);
  if (rest == 0) return;
  words[whole] = whole > 0 ? pack_word(cells + count - word_cells, word_cells) >> (word_cells - rest)
                           : pack_word(cells, rest);
}

auto packer_for(Type type) {
  if (is_floating(type)) return type == Type::f32 ? widest<pack_row<float>>() : widest<pack_row<double>>();
  return visit_size(size_of(type), []<class T>(T) { return widest<pack_row<T>>(); });
}

class MaskWords final : public Node {
 public:
  explicit MaskWords(const NodePtr& mask)
      : Node(Type::u64, words_of(Box::whole(mask->shape())).shape, {mask}) {
    profile_.distribution = nullptr;
    profile_.reach[-1] = ceil_div(profile_.reach[-1], word_cells);
    if (!profile_.file_chunk.empty()) profile_.file_chunk[-1] = ceil_div(profile_.file_chunk[-1], word_cells);
    // Zero has the bits 0 in every type.
    if (const auto& background = mask->profile().background; background && background->bits == 0)
      profile_.background = Scalar::of(Word{0});
  }

  std::string name() const override { return "label"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const auto pack = packer_for(mask().type());
    const Grid pieces(out.box, piece_for(out.box.shape, evaluator), out.box.start);
    for (Index n = 0; n < pieces.size(); ++n) {
      const Cells cells = evaluator.get(mask(), cells_of(pieces[n], mask().shape()[-1]));
      for_each_row(cells.view.box, [&](Coords position, Index count) {
        const std::byte* row = cells.view.at(position);
        position[-1] /= word_cells;
        pack(row, count, reinterpret_cast<Word*>(out.at(position)));
      });
      Exchange::poll_current();
    }
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    if (!profile_.background) return std::nullopt;
    const std::optional<Scalar> value = mask().constant_over(cells_of(box, mask().shape()[-1]));
    return value && value->bits == 0 ? profile_.background : std::nullopt;
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override { return mask_words(inputs[0]); }

 private:
  const Node& mask() const { return *inputs()[0]; }

  /// Halves the slower axes first, but spares those that a halo or a file's chunks make dear to cut.
  Coords piece_for(Coords words, const Evaluator& evaluator) const {
    const Index room = evaluator.buffer_limit() / Index{sizeof(double)} / word_cells;
    for (const bool spares : {true, false}) {
      const Index most = spares ? std::min(room, piece_cells / word_cells) : room;
      for (int axis = 0; axis < axes(); ++axis) {
        const Index chunk = profile_.whole_chunks ? profile_.file_chunk[axis] : 1;
        const Index least = spares ? std::max(8 * profile_.reach[axis], chunk) : 1;
        while (words.product() > most && words[axis] > least)
          words[axis] = std::max(ceil_div(words[axis], 2), least);
      }
    }
    return words;
  }
};

}  // namespace

NodePtr mask_words(const NodePtr& mask) { return std::make_shared<MaskWords>(mask); }

}  // namespace slope::detail

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "codegen/analysis/bounds.hpp"
#include "codegen/analysis/mirror.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/network.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/ir/verify.hpp"

namespace slope::ir {
namespace {

/// The value of `e` where the cell at offsets (i, j) holds `cells[i * columns + j]`.
Expr evaluate(Expr e, const std::vector<Index>& cells, Index columns) {
  return rewrite(e, [&](Expr part, const Node&) {
    return part->op == Op::load
               ? number(part->type, cells[part->args[0]->value * columns + part->args[1]->value])
               : nullptr;
  });
}

TEST(Verifier, RefusesBrokenKernels) {
  const Input input{"s", Role::stencil, Type::f32};
  const auto check = [&](Expr value) {
    Kernel kernel;
    kernel.sources = {{"s", Type::f32, &input}, {"later", Type::f32}};
    kernel.stages.push_back({"only", {}, {value}});
    verify(kernel);
  };
  const Expr cell = load(Type::f32, 0, {});
  EXPECT_NO_THROW(check(add(cell, cell)));
  EXPECT_THROW(check(intern({Op::add, Type::f32, {cell, index(1)}})), std::logic_error);
  EXPECT_THROW(check(load(Type::f64, 0, {})), std::logic_error);
  EXPECT_THROW(check(load(Type::f32, 1, {})), std::logic_error);
  EXPECT_THROW(check(LoopBuilder::counter(1, index(9))), std::logic_error);
}

TEST(Verifier, RefusesBrokenLoops) {
  const Expr n = variable(Type::i64, "n"), copy = variable(Type::i64, "copy");
  const Statement use{Do::let, copy, {n}}, loop{Do::loop, n, {index(0), index(9), index(1)}, {use}};
  EXPECT_NO_THROW(verify(Block{loop}));
  EXPECT_THROW(verify(Block{loop, use}), std::logic_error);
  EXPECT_THROW(verify(Block{{Do::let, copy, {real(Type::f32, 1)}}}), std::logic_error);
  EXPECT_THROW(verify(Block{{Do::let, copy, {load(Type::i64, 0, {})}}}), std::logic_error);
}

TEST(Network, GivesEveryElementOfEveryWindow) {
  std::mt19937 random(2);
  for (const auto& [rows, columns] : {std::pair{1, 2}, {1, 7}, {3, 3}, {2, 5}, {5, 5}, {7, 1}, {4, 6}}) {
    std::vector<Expr> window;
    for (int n = 0; n < rows * columns; ++n)
      window.push_back(load(Type::f32, 0, {index(n / columns), index(n % columns)}));
    for (std::size_t k = 0; k < window.size(); ++k) {
      const std::vector<Expr> sorted = sorting_network(window, k);
      for (int trial = 0; trial < 4; ++trial) {
        std::vector<Index> cells(window.size());
        std::ranges::generate(cells, [&] { return random() % 30; });
        std::vector<Index> want = cells;
        std::ranges::sort(want);
        for (const std::size_t n : {k, (k + 1) % want.size()})
          ASSERT_EQ(real_value(evaluate(sorted[n], cells, columns)), want[n]);
      }
    }
    for (const Expr cell : window)
      EXPECT_TRUE(std::isnan(real_value(replace(sorting_network(window, 1)[1], cell, real(Type::f32, NAN)))));
  }
}

TEST(Build, KeepsWhatFloatingPointNeeds) {
  const Expr x = load(Type::f32, 0, {}), zero = real(Type::f32, 0);
  for (const Expr e : {add(x, zero), multiply(x, zero), subtract(x, x)}) EXPECT_TRUE(e != x && e != zero);
  EXPECT_FALSE(is_constant(equal(x, x)));
  EXPECT_EQ(add(real(Type::f32, 16777216), real(Type::f32, 1)), real(Type::f32, 16777216));
  EXPECT_EQ(add(integer(Type::i32, INT32_MAX), integer(Type::i32, 1)), integer(Type::i32, INT32_MIN));
}

TEST(Bounds, HoldForRandomOffsets) {
  std::mt19937 random(3);
  const Op operations[] = {Op::add, Op::subtract, Op::multiply, Op::divide,     Op::remainder,
                           Op::min, Op::max,      Op::bit_and,  Op::shift_right};
  const std::function<Expr(int)> draw = [&](int depth) {
    if (depth == 0)
      return random() % 2 == 0 ? integer(Type::i32, static_cast<Index>(random() % 13) - 4)
                               : cast(Type::i32, load(Type::i8, 0, {index(0), index(random() % 2)}));
    const Expr a = draw(depth - 1), b = draw(depth - 1);
    return random() % 5 == 0 ? select(less(a, b), draw(0), a)
                             : binary(operations[random() % std::size(operations)], a, b);
  };
  int bounded = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    const Expr offset = cast(Type::i64, draw(3));
    const auto [least, most, premises] = bounds_of(offset);
    if (least == nullptr || most == nullptr) continue;
    ++bounded;
    for (int sample = 0; sample < 20; ++sample) {
      const auto cell = [&] {
        return static_cast<Index>(static_cast<std::int8_t>(random()) >> (sample % 7));
      };
      const Index value = evaluate(offset, {cell(), cell()}, 2)->value;
      ASSERT_TRUE(least->value <= value && value <= most->value) << "trial " << trial;
    }
  }
  EXPECT_GT(bounded, 500);
}

TEST(Mirror, ZeroTimesAnythingIsZeroOnlyForIntegers) {
  for (const Type type : {Type::i32, Type::f32}) {
    const Expr product = multiply(load(type, 0, {index(0)}), load(type, 0, {index(1)}));
    const std::vector<MirrorRule> rules = find_mirror_values({&product, 1});
    ASSERT_EQ(rules.size(), 1U);
    EXPECT_EQ(rules[0].by_arithmetic, type == Type::f32);
  }
}

}  // namespace
}  // namespace slope::ir

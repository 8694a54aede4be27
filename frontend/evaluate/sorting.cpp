// std::sort and its kin on a small local window. Their own bodies jump by the data, so networks take their
// place.
#include <cmath>

#include "codegen/ir/network.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluate/evaluator.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

/// A comparison of the user's own takes a network whose size is the square of the window's.
constexpr Index largest_compared_window = 32;
/// Up to this many elements libstdc++ sorts by insertion, which keeps equal ones in their order.
constexpr Index largest_insertion_sort = 16;

/// Those of std::ranges are objects, of classes named after them.
StringRef algorithm_name(const FunctionDecl& callee) {
  const auto* method = dyn_cast<CXXMethodDecl>(&callee);
  const NamedDecl& named = method != nullptr ? static_cast<const NamedDecl&>(*method->getParent()) : callee;
  if (named.getIdentifier() == nullptr || (method != nullptr && method->getOverloadedOperator() != OO_Call))
    return "";
  StringRef name = named.getName();
  if (method != nullptr && !(name.consume_front("__") && name.consume_back("_fn"))) return "";
  const bool known = llvm::is_contained(
      {"sort", "stable_sort", "partial_sort", "nth_element", "min_element", "max_element"}, name);
  return known && is_standard(named) ? name : "";
}

/// The function by which libstdc++ compares two elements somewhere below `statement`, given iterators to
/// them. There the compiler has already chosen among all overloads.
const CXXMethodDecl* find_comparison(const Stmt& statement, std::set<const FunctionDecl*>& seen) {
  const auto* call = dyn_cast<CallExpr>(&statement);
  const FunctionDecl* callee = call != nullptr ? call->getDirectCallee() : nullptr;
  const CXXMethodDecl* found = nullptr;
  if (callee != nullptr && callee->hasBody() && is_standard(*callee) && seen.insert(callee).second) {
    const auto* method = dyn_cast<CXXMethodDecl>(callee);
    if (method != nullptr && method->getOverloadedOperator() == OO_Call &&
        llvm::is_contained({"_Iter_less_iter", "_Iter_comp_iter"}, method->getParent()->getName()))
      return method;
    if (method == nullptr || !algorithm_name(*callee).empty())
      found = find_comparison(*callee->getBody(), seen);
  }
  for_each_child(statement,
                 [&](const Stmt& child) { found = found != nullptr ? found : find_comparison(child, seen); });
  return found;
}

ir::Expr settled(ir::Expr value) {
  return ir::rewrite(value, [](ir::Expr e, const ir::Node& copy) {
    return e->op == ir::Op::unsettled ? copy.args[0] : nullptr;
  });
}

}  // namespace

class Evaluator::Sorter {
 public:
  Sorter(Evaluator& evaluator, const FunctionDecl& callee, StringRef name, ArrayRef<const Expr*> args)
      : e_(evaluator), callee_(callee), name_(name) {
    std::vector<Value> values(args.size());
    e_.in_any_order(args.size(), [&](std::size_t n) { values[n] = e_.evaluate(args[n]); });
    for (std::size_t n = 0; n < args.size(); ++n) take_argument(*args[n], values[n]);
    const bool has_middle = name == "nth_element" || name == "partial_sort";
    if (has_middle && takes_range_ && places_.size() == 3) std::swap(places_[1], places_[2]);
    if (places_.size() != (has_middle ? 3U : 2U) || !e_.state_->objects.contains(object_) ||
        (reversed_ && name != "sort"))
      throw not_a_window();
    if (reversed_) std::swap(places_[0], places_[1]);
    size_ = e_.size_of(element_);
    for (const auto& [place, value] : *e_.state_->objects.at(object_))
      if (value.partition)
        earlier_ = !earlier_ || earlier_ == value.partition ? value.partition : throw not_a_window();
    if (earlier_ && !(is_boundary(places_.front()) && is_boundary(places_.back()))) throw not_a_window();
  }

  Value sort() {
    if (!ir::is_constant(places_.front())) throw not_a_window();
    first_ = places_.front()->value;
    const auto end = std::min<long double>(places_.back()->range.most, e_.sizes_[object_]);
    count_ = std::max<Index>(static_cast<Index>(end) - first_, 0) / size_;
    if (count_ > Index{ir::largest_network}) throw not_a_window();
    set_partition(nullptr);
    for (Index n = 0; n < count_; ++n)
      for (const Part& leaf : leaves_of(e_.context_, element_))
        if (!is_address(leaf.type))
          put(at(n).moved(leaf.offset), leaf.type, settled(get(at(n).moved(leaf.offset), leaf.type)));
    const int direction = plain_direction();
    direction != 0 ? sort_numbers((direction < 0) != reversed_) : sort_by_comparison();
    note_what_is_settled();
    return {Value::Kind::pointer, places_.back(), object_};
  }

  /// The extreme of one side of a partition is at its end, since the whole range is in fact sorted.
  Value find_extreme() {
    if (!earlier_ || plain_direction() <= 0 || !e_.sorted_upwards_) throw not_a_window();
    const ir::Expr last = ir::subtract(places_[1], ir::index(size_)),
                   place = name_ == "min_element" ? places_[0] : last;
    e_.escape_if(ir::less(last, places_[0]));
    auto partition = std::make_shared<Partition>(*earlier_);
    partition->settled.push_back(place);
    set_partition(partition);
    return {Value::Kind::pointer, place, object_};
  }

 private:
  static Unsupported not_a_window() {
    return {"it sorts something other than a local window of up to " + std::to_string(ir::largest_network) +
            " numbers, or of " + std::to_string(largest_compared_window) + " with a comparison of its own"};
  }

  void add_place(const Value& pointer) {
    if (pointer.kind != Value::Kind::pointer || (!places_.empty() && pointer.object != object_))
      throw not_a_window();
    object_ = pointer.object;
    places_.push_back(pointer.expr);
  }

  void take_argument(const Expr& arg, const Value& value) {
    const QualType type = arg.getType();
    const CXXRecordDecl* record = type->getAsCXXRecordDecl();
    const StringRef name = record != nullptr && is_standard(*record) ? record->getName() : "";
    const auto range = fixed_array(e_.context_, type);
    const auto span = sequence_in(e_.context_, type);
    if (span && span->end) {
      takes_range_ = true;
      element_ = span->element;
      for (const Index field : {span->begin, *span->end})
        add_place(e_.load(value.moved(field), e_.context_.VoidPtrTy));
    } else if (range || span) {
      takes_range_ = true;
      element_ = range ? range->first : span->element;
      const Value first = range ? value : e_.load(value.moved(span->begin), e_.context_.VoidPtrTy);
      const ir::Expr count = range        ? ir::index(range->second)
                             : span->size ? get(value.moved(*span->size), e_.context_.LongTy)
                                          : ir::index(span->fixed_size);
      add_place(first);
      add_place(first.moved(ir::multiply(count, ir::index(e_.size_of(element_)))));
    } else if (type->isObjectPointerType() || name == "__normal_iterator" || name == "reverse_iterator") {
      const QualType pointer = leaves_of(e_.context_, type).at(0).type;
      reversed_ = name == "reverse_iterator";
      if (const QualType base =
              reversed_ ? cast<ClassTemplateSpecializationDecl>(record)->getTemplateArgs()[0].getAsType()
                        : pointer;
          !base->isPointerType() && instance_of(base, "__gnu_cxx", "__normal_iterator") == nullptr)
        throw not_a_window();
      element_ = pointer->getPointeeType();
      add_place(type->isPointerType() && arg.isPRValue() ? value : e_.load(value, pointer));
    } else {
      helpers_.push_back(record != nullptr ? value : e_.variable_holding(value, e_.context_.VoidPtrTy));
    }
  }

  bool is_boundary(ir::Expr place) const {
    return earlier_->first != nullptr &&
           (is_same_offset(place, earlier_->first) || is_same_offset(place, earlier_->last) ||
            earlier_->is_settled(place) || earlier_->is_settled(ir::subtract(place, ir::index(size_))));
  }

  Value at(Index n) const { return Value::pointer(object_, first_ + n * size_); }
  ir::Expr is_within(Index n) const { return ir::less(at(n).expr, places_.back()); }
  ir::Expr get(const Value& address, QualType type) { return number(e_.load(address, type)); }
  void put(const Value& address, QualType type, ir::Expr value) { e_.store(address, type, Value::of(value)); }

  /// Whether the element at `a` goes before that at `b`.
  ir::Expr precedes(const Value& a, const Value& b) {
    if (comparison_ == nullptr) prepare_comparison();
    const auto before = e_.state_->objects;
    std::vector<Value> iterators;
    for (const Value& pointer : {a, b})
      iterators.push_back(e_.variable_holding(pointer, e_.context_.VoidPtrTy));
    const ir::Expr result = number(e_.invoke(e_.definition_of(*comparison_), comparer_, iterators));
    e_.state_->drop_from(iterators[0].object);
    if (before != e_.state_->objects) throw Unsupported{"it sorts with a comparison that changes a variable"};
    return result;
  }

  /// The library's comparer holds the user's. For std::ranges it holds a lambda that refers to that and to
  /// the projection.
  void prepare_comparison() {
    std::set<const FunctionDecl*> seen;
    comparison_ = callee_.hasBody() ? find_comparison(*callee_.getBody(), seen) : nullptr;
    if (comparison_ == nullptr) throw not_a_window();
    const QualType comparer = comparison_->getFunctionObjectParameterType();
    comparer_ = helpers_.size() == 1 ? helpers_[0] : e_.allocate(comparer);
    if (helpers_.size() < 2) return;
    const std::vector<Part> references = parts_of(e_.context_, parts_of(e_.context_, comparer).at(0).type);
    const CXXRecordDecl* lambda = parts_of(e_.context_, comparer)[0].type->getAsCXXRecordDecl();
    if (!lambda->isLambda() || references.size() != 2) throw not_a_window();
    for (const unsigned n : {0U, 1U})
      e_.store(comparer_.moved(references[n].offset), references[n].type,
               helpers_[lambda->getCapture(n)->getCapturedVar()->getName() == "__comp" ? 0 : 1]);
  }

  /// 1 or -1 where numbers are ordered by the built-in < or >, however that is spelled, and otherwise 0.
  int plain_direction() {
    const auto type = number_type(e_.context_, element_);
    if (!type) return 0;
    if (helpers_.empty() && !element_->isEnumeralType()) return 1;
    const ir::Expr x = ir::opaque(*type), y = ir::opaque(*type);
    const Findings found = e_.found;
    const ir::Expr result =
        precedes(e_.variable_holding(Value::of(x), element_), e_.variable_holding(Value::of(y), element_));
    const bool is_pure =
        e_.found.escapes == found.escapes && e_.found.accesses.size() == found.accesses.size();
    e_.found = found;
    return !is_pure ? 0 : result == ir::less(x, y) ? 1 : result == ir::less(y, x) ? -1 : 0;
  }

  /// Past the end of a window of varying length stand numbers that sort last.
  void sort_numbers(bool descending) {
    const ir::Type type = e_.type_of(element_);
    const ir::Range all = ir::full_range(type);
    const ir::Expr filler = ir::is_floating(type) ? ir::real(type, descending ? -HUGE_VAL : HUGE_VAL)
                            : descending
                                ? ir::integer(type, static_cast<Index>(all.least))
                                : ir::integer(type, static_cast<Index>(static_cast<std::uint64_t>(all.most)));
    std::vector<ir::Expr> values;
    for (Index n = 0; n < count_; ++n)
      values.push_back(ir::select(is_within(n), get(at(n), element_), filler));
    const auto rank = [&](Index n) { return static_cast<std::size_t>(descending ? count_ - 1 - n : n); };
    const Index middle = places_.size() == 3 && ir::is_constant(places_[1])
                             ? (places_[1]->value - first_) / size_
                             : count_ / 2;
    values = ir::sorting_network(values,
                                 middle >= 0 && middle < count_ ? std::optional(rank(middle)) : std::nullopt);
    for (Index n = 0; n < count_; ++n) e_.store(at(n), element_, Value::of(values[rank(n)]), is_within(n));
    if (ir::is_floating(type)) e_.udf_.sorts = e_.udf_.chooses_zeros = true;
    e_.sorted_upwards_ &= !descending || places_.size() == 2;
  }

  /// Exchanges of neighbours keep equal elements in their order. Where the library may not, equal ones that
  /// can be told apart are left to it.
  void sort_by_comparison() {
    if (count_ > largest_compared_window || reversed_) throw not_a_window();
    const std::vector<Part> leaves = leaves_of(e_.context_, element_);
    const auto both_leaves = [&](Index n, const Part& leaf) {
      return std::pair{get(at(n - 1).moved(leaf.offset), leaf.type),
                       get(at(n).moved(leaf.offset), leaf.type)};
    };
    const CXXRecordDecl* record = element_->getAsCXXRecordDecl();
    if (record != nullptr && !element_.isTriviallyCopyableType(e_.context_) && !is_standard(*record))
      throw not_a_window();
    for (Index inserted = 1; inserted < count_; ++inserted) {
      for (Index n = inserted; n > 0; --n) {
        const ir::Expr exchange = ir::both(is_within(inserted), precedes(at(n), at(n - 1)));
        for (const Part& leaf : leaves) {
          const auto [a, b] = both_leaves(n, leaf);
          put(at(n - 1).moved(leaf.offset), leaf.type, ir::select(exchange, b, a));
          put(at(n).moved(leaf.offset), leaf.type, ir::select(exchange, a, b));
        }
      }
    }
    const bool is_stable = name_ == "stable_sort" || (name_ == "sort" && count_ <= largest_insertion_sort);
    for (Index n = 1; n < count_ && !is_stable; ++n) {
      ir::Expr differ = ir::boolean(false);
      for (const Part& leaf : leaves) {
        const auto [a, b] = both_leaves(n, leaf);
        differ = ir::either(differ, ir::opposite(ir::equal(a, b)));
      }
      e_.escape_if(ir::both(is_within(n), ir::both(differ, ir::opposite(precedes(at(n - 1), at(n))))));
    }
    e_.udf_.sorts = e_.udf_.chooses_zeros = true;
    e_.sorted_upwards_ &= places_.size() == 2;
  }

  void note_what_is_settled() {
    const bool is_whole = !earlier_ || (is_same_offset(places_.front(), earlier_->first) &&
                                        is_same_offset(places_.back(), earlier_->last));
    if (is_whole && places_.size() == 2) return;
    auto partition = std::make_shared<Partition>(
        is_whole ? Partition{places_.front(), places_.back(), size_, {}} : *earlier_);
    if (name_ == "nth_element") partition->settled.push_back(places_[1]);
    for (Index n = 0; name_ != "nth_element" && n < count_; ++n)
      if (ir::is_constant(ir::less(at(n).expr, places_[1]), 1)) partition->settled.push_back(at(n).expr);
    e_.has_partitions_ = true;
    set_partition(partition);
  }

  void set_partition(const std::shared_ptr<const Partition>& partition) {
    for (auto& [place, value] : e_.state_->writable(object_)) {
      const ir::Expr here = ir::index(place);
      value.partition = partition && !ir::is_constant(ir::less(here, partition->first), 1) &&
                                !ir::is_constant(ir::less(here, partition->last), 0)
                            ? partition
                            : nullptr;
    }
  }

  Evaluator& e_;
  const FunctionDecl& callee_;
  StringRef name_;
  /// The first, perhaps the middle, and the last of the range, as offsets within its object.
  std::vector<ir::Expr> places_;
  int object_ = 0;
  QualType element_;
  /// `count_` is the most elements that the range may have.
  Index size_ = 0, first_ = 0, count_ = 0;
  bool takes_range_ = false, reversed_ = false;
  /// The addresses of the comparison and the projection.
  std::vector<Value> helpers_;
  const CXXMethodDecl* comparison_ = nullptr;
  Value comparer_;
  std::shared_ptr<const Partition> earlier_;
};

std::optional<Value> Evaluator::call_sort(const FunctionDecl& callee, ArrayRef<const Expr*> args,
                                          const Value* place) {
  const StringRef name = algorithm_name(callee);
  const auto returned = [&](const Value& pointer) {
    if (place == nullptr) return pointer;
    for (const Part& leaf : leaves_of(context_, callee.getReturnType()))
      store(place->moved(leaf.offset), leaf.type, pointer);
    return *place;
  };
  if (name.empty() || (name.ends_with("_element") && name != "nth_element" && !has_partitions_))
    return std::nullopt;
  if (name == "min_element" || name == "max_element")
    return attempt([&] { return returned(Sorter(*this, callee, name, args).find_extreme()); });
  return returned(Sorter(*this, callee, name, args).sort());
}

}  // namespace slope::frontend

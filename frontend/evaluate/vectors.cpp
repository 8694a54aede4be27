// A local std::vector. The library's own code is followed, as if each vector reserved plenty of room when it
// is made. So its elements never move, and only its length differs between cells.
#include "frontend/evaluate/evaluator.hpp"
#include "frontend/evaluate/syntax.hpp"

#include "frontend/evaluate/releases.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

/// The size of every allocation, in bytes. A cell that asks for more takes the checked path.
constexpr Index room = 1 << 20;

}  // namespace

Value Evaluator::allocate_on_heap() {
  const int object = -++objects_made_;
  sizes_[object] = room;
  state_->objects[object] = std::make_shared<Object>();
  return Value::pointer(object);
}

void Evaluator::reserve_room(const Value& vector, QualType type) {
  const auto sequence = sequence_in(context_, type);
  if (!sequence || !sequence->capacity) return;
  const QualType pointer = context_.getPointerType(sequence->element);
  Value first = load(vector.moved(sequence->begin), pointer);
  if (first == Value::pointer(0)) {
    first = allocate_on_heap();
    for (const Index field : {sequence->begin, *sequence->end}) store(vector.moved(field), pointer, first);
  }
  if (first.kind == Value::Kind::pointer && is_on_heap(first.object))
    store(vector.moved(*sequence->capacity), pointer, first.moved(room - room % size_of(sequence->element)));
}

std::optional<Value> Evaluator::call_vector_function(const CallExpr& e, const FunctionDecl& callee) {
  if (callee.getIdentifier() == nullptr || outer_variable) return std::nullopt;
  const auto* method = dyn_cast<CXXMethodDecl>(&callee);
  const QualType owner = method != nullptr ? type_of_record(method->getParent()) : context_.VoidTy;
  const auto* vector = instance_of(owner, "std", "vector");
  const auto* allocator = instance_of(owner, "std", "allocator");
  const StringRef name = callee.getName();
  if (vector != nullptr && name == "capacity" && !is_in_library())
    throw Unsupported{"it asks for the capacity of a std::vector"};
  const bool asks_for_room =
      (vector != nullptr && name == "reserve") || (allocator != nullptr && name == "allocate");
  // No object is ever made whose destructor does anything but free memory.
  const bool does_nothing = (allocator != nullptr && name == "deallocate") ||
                            (callee.isInStdNamespace() && (name == "_Destroy" || name == "destroy_at"));
  if (!asks_for_room && !does_nothing) return std::nullopt;

  const auto [object, args] = object_and_arguments(e);
  std::vector<Value> values(args.size() + (object != nullptr ? 1 : 0));
  in_any_order(values.size(), [&, object = object, args = args](std::size_t n) {
    values[n] = evaluate(n < args.size() ? args[n] : object);
  });
  if (does_nothing) return Value{};
  const QualType element = (vector != nullptr ? vector : allocator)->getTemplateArgs()[0].getAsType();
  const ir::Expr count = number(values[0]);
  escape_if(ir::less(ir::integer(count->type, room / size_of(element)), count));
  return vector != nullptr ? Value{} : allocate_on_heap();
}

}  // namespace slope::frontend

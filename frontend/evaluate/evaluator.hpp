/// Runs a UDF on symbols. Helpers, the standard library's included, are inlined, loops are unrolled or become
/// loops of the IR, and both ways of a branch are taken and merged into selects.
///
/// It fails closed. Each kind of statement, expression, cast, attribute and built-in function is either
/// listed where it is handled, or throws `Unsupported`. So does whatever C++ leaves to the compiler, such as
/// the order of two arguments that affect each other.
#pragma once

#include <clang/AST/ExprCXX.h>
#include <clang/AST/StmtCXX.h>

#include <deque>
#include <functional>
#include <set>

#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/program.hpp"
#include "frontend/evaluate/filling.hpp"
#include "frontend/evaluate/layout.hpp"
#include "frontend/evaluate/memory.hpp"

namespace slope::frontend {

/// A call of a Stencil or a Lookup.
struct Access {
  int input;
  ir::Read read;
  clang::SourceRange where;
  /// The offsets before the conditions on the way were worked into them.
  std::vector<ir::Expr> plain_offsets = {};
};

class Evaluator {
 public:
  /// docs/language.md states these.
  static constexpr int deepest_call = 64, deepest_syntax = 4000, most_unrolled_turns = 4096;

  using Variables = std::map<const clang::ValueDecl*, Value>;

  /// What following the UDF has shown so far, beside its result.
  struct Findings {
    std::vector<Access> accesses;
    /// As in `ir::Udf`, which gets all of the premises and any of the escapes.
    ir::Premises premises;
    std::vector<ir::Expr> escapes;
    Filling filling;
  };

  /// Records in `udf` what it does with positions, and whether it sorts.
  Evaluator(clang::ASTContext& context, ir::Udf& udf)
      : context_(context), udf_(udf), state_(State{}), frames_(1) {}

  /// A new variable, and the address of a uniform, which the UDF can only read.
  Value allocate(clang::QualType type);
  Value variable_holding(const Value& value, clang::QualType type);
  Value uniform(ir::Expr address, clang::QualType type, const std::string& label);
  /// A new std::span over the line of that input, which is the one to fill unless its cells are const.
  Value line(clang::QualType span, int input, ir::Expr length);

  /// Adds the captures of a lambda to `variables`, and gives what `this` is within a function of that object.
  Value bind_object(const clang::FunctionDecl& function, const Value& object, Variables& variables);

  /// Runs a UDF whose parameters and captures are at the given addresses, and returns where its result is.
  Value run_udf(const clang::FunctionDecl& function, Variables variables, const Value& self);

  /// A number or a pointer for a scalar, and the address for anything else, which is made at `place` if
  /// given.
  Value evaluate(const clang::Expr* e, const Value* place = nullptr);
  ir::Expr number(const clang::Expr* e) { return number(evaluate(e)); }
  Value load(const Value& address, clang::QualType type);
  void copy(const Value& from, const Value& to, clang::QualType type);

  /// For a caller that evaluates single expressions: gives the address of a variable that was not declared to
  /// the evaluator. With this set, a call that cannot be followed gives an opaque number.
  std::function<std::optional<Value>(const clang::ValueDecl&)> outer_variable;
  /// For the same caller: what `this` is.
  Value& outer_self() { return frames_.front().self; }

  /// What `body` gives; or nothing, and the evaluator as it was, when it meets something unsupported.
  std::optional<Value> attempt(const std::function<Value()>& body);

  Findings found;

 private:
  /// Thrown where no cell goes on, as after a `throw`. The state is gone by then.
  struct DeadEnd {};

  /// Memory that only the runtime knows: a uniform, a constant with a run-time initialiser, or their
  /// elements.
  struct External {
    ir::Expr address, size;
    clang::QualType type;
    std::string label;
    bool is_sequence = false;
    /// For a line, which has no address, and whose size is in cells.
    int input = -1;
  };

  struct Frame {
    const clang::FunctionDecl* function = nullptr;
    /// The call that it serves, if that is written as one.
    const clang::CallExpr* call = nullptr;
    Variables variables = {};
    Value self = {}, result = {};
    /// The states that wait for the end of the function, of a loop or switch, and of a turn.
    std::vector<State> returned = {}, broken = {}, continued = {};
    /// For each label that lies ahead in a block around this place, a variable that says whether the way
    /// leads there.
    std::map<const clang::LabelDecl*, Value> labels = {};
  };

  struct Loop {
    const clang::Stmt* statement;
    const clang::DeclStmt* condition_variable;
    const clang::Expr* condition;
    const clang::DeclStmt* element;
    const clang::Stmt* body;
    const clang::Expr* increment;
    bool tests_first = true;
  };

  /// The loops of the IR that the present statement is in. The masks have a bit for each depth.
  struct Rolled {
    int depth = 0;
    /// Those that could be unrolled instead, and those in which some cells start later than others.
    std::uint32_t optional = 0, staggered = 0;
  };

  /// A read or a write of a variable. The size is 0 where the offset is not known.
  struct Touch {
    int object;
    Index offset, size;
    bool writes;
  };

  class Nesting;
  class Roller;
  class Sorter;

  // evaluator.cpp: variables, and the order of evaluation
  static ir::Expr number(const Value& value);
  ir::Type type_of(clang::QualType type) const;
  Index size_of(clang::QualType type) const { return frontend::size_of(context_, type); }
  void count_step();
  void store(const Value& address, clang::QualType type, const Value& value,
             ir::Expr condition = ir::boolean(true));
  void zero(const Value& address, clang::QualType type);
  void touch(const Value& address, clang::QualType type, bool writes);
  /// Evaluates operands whose order is up to the compiler.
  void in_any_order(std::size_t count, llvm::function_ref<void(std::size_t)> operand);
  /// Leaves the cells that get here with `condition` to the checked path.
  void escape_if(ir::Expr condition);
  /// The same for a way on which the UDF does not return.
  [[noreturn]] void never_return();
  Frame& frame() { return frames_.back(); }

  // constants.cpp: uniforms and constants
  Value load_external(const External& external, ir::Expr offset, clang::QualType type);
  Value address_of(const clang::ValueDecl& declaration);
  Value constant_object(const clang::VarDecl& variable);
  Value static_local(const clang::VarDecl& variable);
  Value string_literal(const clang::StringLiteral& literal);
  Value constant_address(const clang::APValue& value);
  Value new_constant(Object object);
  void fill_constant(Object& object, Index offset, clang::QualType type, const clang::APValue& value);
  Value evaluate_constant(const clang::Expr& e, const Value* place = nullptr);

  // lines.cpp
  ir::Expr row_of(const External& line, ir::Expr offset, clang::QualType type) const;
  ir::Expr load_line(const External& line, ir::Expr row);
  void store_line(const External& line, ir::Expr row, ir::Expr value, ir::Expr condition);

  // expressions.cpp
  Value evaluate_node(const clang::Expr& e, const Value* place);
  Value evaluate_cast(const clang::CastExpr& e, const Value* place);
  Value evaluate_member(const clang::MemberExpr& e);
  Value evaluate_aggregate(const clang::Expr& e, const Value& place);
  Value evaluate_new(const clang::CXXNewExpr& e);
  void initialise(const Value& address, clang::QualType type, const clang::Expr* init);
  void initialise_parts(const Value& address, const std::vector<Part>& parts,
                        llvm::ArrayRef<clang::Expr*> inits, const clang::Expr* filler);
  Value choose_lazily(ir::Expr condition, const std::function<Value()>& a, const std::function<Value()>& b);

  // operators.cpp
  Value evaluate_unary(const clang::UnaryOperator& e, const Value* place);
  Value evaluate_binary(const clang::BinaryOperator& e, const Value* place);
  Value arithmetic(clang::BinaryOperatorKind op, const Value& a, clang::QualType a_type, const Value& b,
                   clang::QualType b_type);
  Value compare_pointers(clang::BinaryOperatorKind op, const Value& a, const Value& b,
                         Index element_size) const;
  Value compare_three_ways(const clang::BinaryOperator& e, const Value& a, const Value& b,
                           const Value& place);
  Value complex_arithmetic(const clang::BinaryOperator& e, const Value& a, const Value& b,
                           const Value* place);
  ir::Expr without_cancelled_terms(ir::Expr e);

  // calls.cpp
  Value evaluate_call(const clang::CallExpr& e, const Value* place);
  /// `object` is evaluated with the arguments, and then takes the place of `self`.
  Value call(const clang::FunctionDecl& callee, const clang::Expr& written, Value self,
             const clang::Expr* object, llvm::ArrayRef<const clang::Expr*> args, const Value* place);
  const clang::FunctionDecl& definition_of(const clang::FunctionDecl& callee);
  /// `addresses` are those of the parameters.
  Value invoke(const clang::FunctionDecl& definition, const Value& object,
               const std::vector<Value>& addresses, const Value* place = nullptr,
               const clang::CallExpr* written = nullptr);
  Value run(Frame called);
  void construct(const clang::CXXConstructExpr& e, const Value& place);
  void construct_as_base_does(const clang::CXXInheritedCtorInitExpr& e, const Value& place);
  void run_initialisers(const clang::CXXConstructorDecl& constructor);
  Value call_array_view(const clang::CallExpr& e, const clang::CXXMethodDecl& method, const Value& view,
                        const std::vector<ir::Expr>& args);

  // library.cpp and sorting.cpp
  std::optional<Value> call_builtin(const clang::CallExpr& e, const clang::FunctionDecl& callee);
  Value call_memory_function(const clang::CallExpr& e, llvm::StringRef name);
  Value call_number_function(const clang::CallExpr& e, llvm::StringRef name);
  Index constants_written_in(const clang::CallExpr& e, llvm::StringRef name);
  std::optional<Value> call_sort(const clang::FunctionDecl& callee, llvm::ArrayRef<const clang::Expr*> args,
                                 const Value* place);

  /// Whether the present function belongs to the standard library.
  bool is_in_library() const;

  // vectors.cpp
  Value allocate_on_heap();
  /// Does nothing unless `type` is a std::vector.
  void reserve_room(const Value& vector, clang::QualType type);
  std::optional<Value> call_vector_function(const clang::CallExpr& e, const clang::FunctionDecl& callee);

  // statements.cpp
  void execute(const clang::Stmt* statement);
  void execute_node(const clang::Stmt& statement);
  void declare(const clang::VarDecl& variable);
  void branch(ir::Expr condition, const std::function<void()>& a, const std::function<void()>& b);
  void execute_block(const clang::CompoundStmt& block);
  /// Takes back those of the returned states from number `first` on that in fact jump to `label`.
  void arrive_at(const clang::LabelDecl& label, std::size_t first);
  void execute_switch(const clang::SwitchStmt& statement);
  void execute_return(const clang::ReturnStmt& statement);
  /// Takes the states from number `first` on back into the present one.
  void rejoin(std::vector<State>& waiting, std::size_t first);
  void wait_in(std::vector<State>& waiting);

  // loops.cpp and roller.cpp
  void execute_loop(const Loop& loop);
  ir::Expr test(const Loop& loop);
  void take_turn(const Loop& loop);
  void unroll(const Loop& loop, bool may_give_up);
  /// `optional` when the loop could be unrolled instead.
  void roll(const Loop& loop, bool optional);

  clang::ASTContext& context_;
  ir::Udf& udf_;
  /// Nothing after a return, a break or a continue.
  std::optional<State> state_;
  std::deque<Frame> frames_;
  int syntax_depth_ = 0;

  int objects_made_ = 0;
  std::map<int, Index> sizes_;
  std::map<int, Object> constants_;
  std::map<int, External> externals_;
  std::map<ir::Expr, int> external_numbers_;
  /// By their declarations, or for string literals by their expressions.
  std::map<const void*, Value> globals_;
  std::map<const clang::OpaqueValueExpr*, Value> opaque_values_;
  Index array_init_index_ = 0;

  /// What the operands of `in_any_order` have done to the objects up to number `watched_`.
  std::vector<Touch> touches_;
  int watched_ = 0;

  /// Whether any range has been sorted in part, and whether all such were sorted as by the built-in <.
  bool has_partitions_ = false, sorted_upwards_ = true;

  Rolled rolled_;
  std::set<const clang::Stmt*> cannot_roll_, ended_by_data_;
};

/// Counts how deep statements and expressions nest while it lives.
class Evaluator::Nesting {
 public:
  explicit Nesting(Evaluator& evaluator) : depth_(evaluator.syntax_depth_) {
    if (depth_ == deepest_syntax)
      throw Unsupported{"its expressions nest more than " + std::to_string(deepest_syntax) + " deep"};
    ++depth_;
  }
  Nesting(const Nesting&) = delete;
  ~Nesting() { --depth_; }

 private:
  int& depth_;
};

}  // namespace slope::frontend

/// Runs a UDF on symbols. Helpers, the standard library's included, are inlined, loops are unrolled or become
/// loops of the IR, and both ways of a branch are taken and merged into selects. It throws `Unsupported`
/// rather than guess.
#pragma once

#include <clang/AST/ExprCXX.h>
#include <clang/AST/StmtCXX.h>

#include <deque>
#include <functional>
#include <set>

#include "codegen/ir/program.hpp"
#include "frontend/layout.hpp"

namespace slope::frontend {

/// A call of a Stencil or a Lookup.
struct Access {
  int input;
  ir::Read read;
  clang::SourceRange where;
};

class Evaluator {
 public:
  /// docs/language.md states these.
  static constexpr int deepest_call = 64, most_turns = 4096, most_steps = 1000000;

  using Variables = std::map<const clang::ValueDecl*, Value>;

  /// Records in `udf` what it does with positions.
  Evaluator(clang::ASTContext& context, ir::Udf& udf)
      : context_(context), udf_(udf), state_(State{}), frames_(1) {}

  /// A new variable, and the address of a uniform, which the UDF can only read.
  Value allocate(clang::QualType type);
  Value variable_holding(const Value& value, clang::QualType type);
  Value uniform(ir::Expr address, clang::QualType type, const std::string& label);

  /// Runs a function whose parameters and captures are at the given addresses, and returns where its result
  /// is.
  Value run(const clang::FunctionDecl& function, Variables variables, const Value& self = {},
            const Value* result = nullptr);

  /// A number or a pointer for a scalar, and the address for anything else, which is made at `place` if
  /// given.
  Value evaluate(const clang::Expr* e, const Value* place = nullptr);
  ir::Expr number(const clang::Expr* e) { return number(evaluate(e)); }
  Value load(const Value& address, clang::QualType type);

  /// For a caller that evaluates single expressions: gives the address of a variable that was not declared to
  /// the evaluator. With this set, a call that cannot be followed gives an opaque number.
  std::function<std::optional<Value>(const clang::ValueDecl&)> outer_variable;

  /// What `body` gives; or nothing, and the evaluator as it was, when it meets something unsupported.
  std::optional<Value> attempt(const std::function<Value()>& body);

  std::vector<Access> accesses;

 private:
  /// Memory that only the runtime knows: a uniform, a constant with a run-time initialiser, or their
  /// elements.
  struct External {
    ir::Expr address, size;
    clang::QualType type;
    std::string label;
    bool is_sequence = false;
  };

  struct Frame {
    Variables variables;
    Value self, result;
    clang::QualType result_type;
    /// The states that wait for the end of the function, of a loop or switch, and of a turn.
    std::vector<State> returned, broken, continued;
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
  class Roller;

  // evaluator.cpp: memory
  static ir::Expr number(const Value& value);
  ir::Type type_of(clang::QualType type) const;
  Index size_of(clang::QualType type) const { return frontend::size_of(context_, type); }
  void count_step();
  void store(const Value& address, clang::QualType type, const Value& value,
             ir::Expr condition = ir::boolean(true));
  void copy(const Value& from, const Value& to, clang::QualType type);
  void zero(const Value& address, clang::QualType type);
  Value load_external(const External& external, ir::Expr offset, clang::QualType type);
  Value address_of(const clang::ValueDecl& declaration);
  Value constant_object(const clang::VarDecl& variable);
  void fill_constant(Object& object, Index offset, clang::QualType type, const clang::APValue& value);
  void note_axis(int input, std::optional<Index> axis);
  Frame& frame() { return frames_.back(); }

  // expressions.cpp
  Value evaluate_cast(const clang::CastExpr& e, const Value* place);
  Value compare_pointers(clang::BinaryOperatorKind op, const Value& a, const Value& b,
                         Index element_size) const;
  Value evaluate_unary(const clang::UnaryOperator& e);
  Value evaluate_binary(const clang::BinaryOperator& e, const Value* place);
  Value evaluate_member(const clang::MemberExpr& e);
  Value evaluate_constant(const clang::Expr& e);
  Value evaluate_aggregate(const clang::Expr& e, const Value& place);
  Value arithmetic(clang::BinaryOperatorKind op, const Value& a, clang::QualType a_type, const Value& b,
                   clang::QualType b_type);
  Value choose_lazily(ir::Expr condition, const std::function<Value()>& a, const std::function<Value()>& b);
  void initialise(const Value& address, clang::QualType type, const clang::Expr* init);
  void initialise_parts(const Value& address, clang::QualType type, llvm::ArrayRef<clang::Expr*> inits,
                        const clang::Expr* filler);

  // calls.cpp
  Value evaluate_call(const clang::CallExpr& e, const Value* place);
  Value call(const clang::FunctionDecl& callee, const Value& self, llvm::ArrayRef<const clang::Expr*> args,
             const Value* place);
  void construct(const clang::CXXConstructExpr& e, const Value& place);
  void run_initialisers(const clang::CXXConstructorDecl& constructor);
  void bind_captures(const clang::CXXRecordDecl& closure, Variables& variables, Value& self);
  Value call_array_view(const clang::CallExpr& e, const clang::CXXMethodDecl& method, const Value& view,
                        const std::vector<ir::Expr>& args);

  // library.cpp
  std::optional<Value> call_builtin(const clang::CallExpr& e, const clang::FunctionDecl& callee);
  std::optional<Value> call_sort(const clang::FunctionDecl& callee, llvm::ArrayRef<const clang::Expr*> args);

  // statements.cpp
  void execute(const clang::Stmt* statement);
  void declare(const clang::VarDecl& variable);
  void branch(ir::Expr condition, const std::function<void()>& a, const std::function<void()>& b);
  void execute_switch(const clang::SwitchStmt& statement);
  /// Takes the states from number `first` on back into the present one.
  void rejoin(std::vector<State>& waiting, std::size_t first);
  void wait_in(std::vector<State>& waiting);

  // loops.cpp
  void execute_loop(const Loop& loop);
  ir::Expr test(const Loop& loop);
  void take_turn(const Loop& loop);
  void unroll(const Loop& loop, bool may_give_up);

  clang::ASTContext& context_;
  ir::Udf& udf_;
  /// Nothing after a return, a break or a continue.
  std::optional<State> state_;
  std::deque<Frame> frames_;

  int objects_made_ = 0, steps_ = 0;
  std::map<int, Index> sizes_;
  std::map<int, Object> constants_;
  std::map<int, External> externals_;
  std::map<ir::Expr, int> external_numbers_;
  Variables globals_;
  std::map<const clang::OpaqueValueExpr*, Value> opaque_values_;
  Index array_init_index_ = 0;

  /// The loops of the IR, and all loops, that the present statement is in.
  int rolled_depth_ = 0, loop_depth_ = 0;
  std::set<const clang::Stmt*> cannot_roll_;
};

}  // namespace slope::frontend

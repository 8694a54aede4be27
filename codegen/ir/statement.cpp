#include "codegen/ir/statement.hpp"

namespace slope::ir {

void for_each_statement(const Block& block, const std::function<void(const Statement&)>& visit) {
  for (const Statement& statement : block) {
    visit(statement);
    for_each_statement(statement.body, visit);
    for_each_statement(statement.otherwise, visit);
  }
}

std::vector<Expr> expressions_in(const Block& block) {
  std::vector<Expr> all;
  for_each_statement(block, [&](const Statement& statement) {
    all.insert(all.end(), statement.values.begin(), statement.values.end());
    if (statement.what == Do::store)
      all.insert(all.end(), statement.target->args.begin(), statement.target->args.end());
  });
  return all;
}

Expr method(Type type, Expr object, const std::string& name, std::vector<Expr> args) {
  args.insert(args.begin(), object);
  return intern({Op::method, type, std::move(args), 0, 0, name});
}

Expr field(Type type, Expr object, const std::string& name, Expr subscript) {
  Node node{Op::field, type, {object}, 0, 0, name};
  if (subscript != nullptr) node.args.push_back(subscript);
  return intern(std::move(node));
}

}  // namespace slope::ir

#include "frontend/read_udf.hpp"

#include <clang/Basic/SourceManager.h>

#include "codegen/analysis/analyse.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/budget.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/discover/diagnostics.hpp"
#include "frontend/evaluate/naming.hpp"
#include "frontend/evaluate/scan.hpp"
#include "frontend/evaluate/syntax.hpp"
#include "frontend/line_stages.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

/// More operations than this take longer to compile than they are likely to save.
constexpr std::size_t most_operations = 6000;
/// In bytes.
constexpr Index largest_copied_uniform = 512;

constexpr Index line_counts_bytes = 24;

struct PlacedResult {
  ir::Result shape;
  QualType type;
  Index offset;
};

std::optional<PlacedResult> one_result(const ASTContext& context, QualType type, Index offset) {
  ir::Result shape{};
  QualType element = type;
  if (const auto* block = instance_of(type, "slope", "Block")) {
    element = block->getTemplateArgs()[0].getAsType();
    for (const TemplateArgument& extent : block->getTemplateArgs()[1].getPackAsArray())
      shape.block.push_back(extent.getAsIntegral().getExtValue());
  } else if (const auto array = fixed_array(context, type); array && array->second > 0) {
    std::tie(element, shape.channels) = *array;
  }
  const auto number = number_type(context, element);
  if (!number || element->isEnumeralType()) return std::nullopt;
  shape.type = *number;
  return PlacedResult{shape, type, offset};
}

/// A tuple keeps each element in a base class whose first template argument is its number.
void find_elements(const ASTContext& context, QualType type, Index offset, std::map<Index, Part>& elements) {
  const auto* holder = dyn_cast_or_null<ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl());
  for (const Part& part : parts_of(context, type)) {
    if (holder != nullptr && !holder->field_empty() &&
        holder->getTemplateArgs()[0].getKind() == TemplateArgument::Integral)
      elements.emplace(holder->getTemplateArgs()[0].getAsIntegral().getExtValue(),
                       Part{offset + part.offset, part.type, ""});
    else if (part.label.empty())
      find_elements(context, part.type, offset + part.offset, elements);
    else
      elements.emplace(elements.size(), part);
  }
}

/// The arrays that a value of that type makes, or none.
std::vector<PlacedResult> arrays_in(const ASTContext& context, QualType type) {
  if (type->isVoidType()) return {};
  std::map<Index, Part> elements{{0, {0, type, ""}}};
  if (instance_of(type, "std", "tuple") != nullptr || instance_of(type, "std", "pair") != nullptr) {
    elements.clear();
    find_elements(context, type, 0, elements);
  }
  std::vector<PlacedResult> results;
  for (const auto& [number, part] : elements) {
    const auto result = one_result(context, part.type, part.offset);
    if (!result) return {};
    results.push_back(*result);
  }
  return results;
}

std::vector<PlacedResult> results_of(const FunctionDecl& function) {
  return arrays_in(function.getASTContext(), function.getReturnType().getNonReferenceType());
}

/// Tells the analyses where the lines are read.
void list_reads_of_lines(ir::Udf& udf) {
  for (const ir::Expr e : ir::nodes_of(udf.values())) {
    if (e->op != ir::Op::load || udf.inputs[e->value].role != ir::Role::line) continue;
    udf.inputs[e->value].reads.push_back({e->args, ir::boolean(true)});
    udf.inputs[e->value].offset_count = 2;
  }
}

class Reader {
 public:
  Reader(const Candidate& candidate, bool fast_math)
      : candidate_(candidate),
        function_(*candidate.function),
        method_(dyn_cast<CXXMethodDecl>(&function_)),
        context_(function_.getASTContext()),
        fast_math_(fast_math) {}

  ReadUdf run() {
    describe();
    if (takes_lines()) return read_lines();
    if (!function_.hasBody())
      return leave(ir::Path::checked, "its body is in another file, whose translation decides its path");
    if (is_of_lambda(function_) && !has_object())
      return leave(ir::Path::checked, "it is a lambda that was turned into a pointer");
    if (!is_of_lambda(function_) && !is_marked(function_))
      return leave(ir::Path::checked, "it is not marked SLOPE_UDF");
    udf_.can_be_inlined = fast_math_ || !may_call_rounded_function(function_);
    if (const auto body = try_to(&Reader::evaluate)) {
      udf_.slow_down(ir::Path::scalar, *body);
      const auto reads = try_to(&Reader::scan);
      if (const std::string more = reads.value_or(udf_.reason); reads || udf_.path == ir::Path::checked)
        udf_.slow_down(ir::Path::checked, more != *body ? *body + ", and " + more : more);
    }
    for (const Access& access : accesses_)
      if (ir::Halo halo; udf_.path == ir::Path::checked && !ir::widen(halo, access.read.offsets))
        return {udf_, access.where};
    return {udf_, {}};
  }

 private:
  ReadUdf leave(ir::Path path, const std::string& reason) {
    udf_.slow_down(path, reason);
    return {udf_, {}};
  }

  bool takes_lines() const { return udf_.roles[0] == static_cast<char>(ir::Role::line); }
  bool fills_line() const {
    return udf_.roles.find(static_cast<char>(ir::Role::filled)) != std::string::npos;
  }
  bool has_input(ir::Role role) const { return std::ranges::count(udf_.inputs, role, &ir::Input::role) > 0; }

  /// What cannot be followed is called for each line, and that is never worth a warning.
  ReadUdf read_lines() {
    udf_.can_be_inlined = false;
    if (!function_.hasBody())
      return leave(ir::Path::scalar, "its body is in another file, whose translation decides its path");
    if (is_of_lambda(function_) ? !has_object() : !is_marked(function_))
      return leave(ir::Path::scalar, is_of_lambda(function_) ? "it is a lambda that was turned into a pointer"
                                                             : "it is not marked SLOPE_UDF");
    if (has_input(ir::Role::stencil)) return leave(ir::Path::scalar, "it takes a Stencil beside its lines");
    udf_.can_be_inlined = fast_math_ || !may_call_rounded_function(function_);
    const ir::Udf blank = udf_;
    std::optional<std::string> problem = try_to(&Reader::evaluate);
    if (!problem && udf_.path == ir::Path::checked) problem = udf_.reason;
    if (!problem) return {udf_, {}, std::move(stages_)};
    udf_ = blank;
    return leave(ir::Path::scalar, *problem);
  }

  /// A number of the runtime's `LineCounts`, which is the last uniform. It uses no kernel for longer lines.
  ir::Expr line_count(Index field, const std::string& name) const {
    const ir::Expr counts =
        ir::make({ir::Op::uniform, ir::Type::pointer, {}, std::ssize(udf_.uniform_sizes) - 1});
    const ir::Expr count = ir::make({ir::Op::fetch,
                                     ir::Type::i64,
                                     {counts, ir::index(8 * field), ir::index(line_counts_bytes)},
                                     0,
                                     0,
                                     name});
    return ir::min(ir::max(count, ir::index(0)), ir::index(INT32_MAX));
  }

  static std::string name_of(const ValueDecl& variable) {
    return variable.getName().empty() ? "unnamed" : variable.getNameAsString();
  }

  void describe() {
    const PresumedLoc where = context_.getSourceManager().getPresumedLoc(
        is_of_lambda(function_) ? method_->getParent()->getLocation() : function_.getLocation());
    udf_.location = {where.getFilename(), static_cast<int>(where.getLine())};
    udf_.name = name_of_udf(function_);
    udf_.roles = candidate_.roles;
    std::tie(udf_.speculative, udf_.swept, udf_.applied) =
        std::tie(candidate_.speculative, candidate_.swept, candidate_.applied);
    for (const PlacedResult& result : results_of(function_)) udf_.results.push_back(result.shape);
    for (unsigned n = 0; n < function_.getNumParams(); ++n) {
      const ParmVarDecl& parameter = *function_.getParamDecl(n);
      const auto role = static_cast<ir::Role>(udf_.roles[n]);
      QualType type = parameter.getType().getNonReferenceType();
      if (role == ir::Role::uniform) {
        uniforms_.push_back(&parameter);
        continue;
      }
      if (role == ir::Role::state) {
        for (const ir::Result& part : udf_.results)
          udf_.inputs.push_back({name_of(parameter), ir::Role::cell, part.type});
        continue;
      }
      if (role != ir::Role::cell)
        type = cast<ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl())
                   ->getTemplateArgs()[0]
                   .getAsType();
      const ir::Type cell = number_type(context_, type).value_or(ir::Type::f64);
      if (role == ir::Role::filled)
        udf_.results = {{cell}};
      else
        udf_.inputs.push_back({name_of(parameter), role, cell});
    }
    for (const ValueDecl* uniform : uniforms_) {
      const QualType type = uniform->getType().getNonReferenceType();
      udf_.uniform_sizes.push_back(type->isIncompleteType() ? 0 : size_of(context_, type));
    }
    if (has_object())
      udf_.uniform_sizes.push_back(
          method_->getParent()->isEmpty() ? 0 : size_of(context_, method_->getFunctionObjectParameterType()));
    if (takes_lines()) udf_.uniform_sizes.push_back(line_counts_bytes);
  }

  bool has_object() const { return method_ != nullptr && method_->isInstance(); }

  /// Whether the UDF takes a few numbers by value, and then changes them.
  bool is_changed_copy(const ValueDecl& uniform) const {
    const QualType type = uniform.getType();
    return type->isRecordType() && type.isTriviallyCopyableType(context_) &&
           size_of(context_, type) <= largest_copied_uniform && may_change(function_, uniform) &&
           std::ranges::all_of(leaves_of(context_, type), [&](const Part& leaf) {
             return number_type(context_, leaf.type).has_value();
           });
  }

  /// The first inputs, converted to the numbers of the parameter.
  Value bind_state(Evaluator& evaluator, QualType type) const {
    const std::vector<PlacedResult> parts = arrays_in(context_, type);
    if (parts.size() != udf_.results.size())
      throw Unsupported{"its state is not the pair or tuple that it returns"};
    Value state = evaluator.allocate(type);
    for (Index n = 0; const PlacedResult& part : parts) {
      const Value number = Value::of(ir::cast(part.shape.type, ir::load(udf_.inputs[n].type, n, {})));
      evaluator.copy(evaluator.variable_holding(number, part.type), state.moved(part.offset), part.type);
      ++n;
    }
    return state;
  }

  /// The addresses of the parameters and captures, and `this`.
  std::pair<Evaluator::Variables, Value> bind(Evaluator& evaluator) const {
    Evaluator::Variables variables;
    for (Index n = 0; const ValueDecl* uniform : uniforms_) {
      const QualType type = uniform->getType().getNonReferenceType();
      variables[uniform] =
          evaluator.uniform(ir::make({ir::Op::uniform, ir::Type::pointer, {}, n++}), type, name_of(*uniform));
      if (!number_type(context_, type) && !is_changed_copy(*uniform)) continue;
      const Value original = std::exchange(variables[uniform], evaluator.allocate(type));
      evaluator.copy(original, variables[uniform], type);
    }
    for (int input = 0; const ParmVarDecl* parameter : function_.parameters()) {
      if (variables.contains(parameter)) continue;
      const auto role = static_cast<ir::Role>(udf_.roles[parameter->getFunctionScopeIndex()]);
      const QualType type = parameter->getType().getNonReferenceType();
      if (role == ir::Role::state) {
        variables[parameter] = bind_state(evaluator, type);
        input += static_cast<int>(udf_.results.size());
      } else if (role == ir::Role::filled) {
        variables[parameter] =
            evaluator.line(type, static_cast<int>(udf_.inputs.size()), line_count(1, "filled"));
      } else if (role == ir::Role::line) {
        variables[parameter] = evaluator.line(type, input++, line_count(0, "length"));
      } else {
        const Value value = role == ir::Role::cell ? Value::of(ir::load(udf_.inputs[input].type, input, {}))
                                                   : Value{Value::Kind::array, nullptr, input};
        variables[parameter] = evaluator.variable_holding(value, type);
        ++input;
      }
    }
    if (!has_object()) return {variables, {}};
    const ir::Expr object = ir::make({ir::Op::uniform, ir::Type::pointer, {}, std::ssize(uniforms_)});
    const Value self = evaluator.bind_object(
        function_, evaluator.uniform(object, method_->getFunctionObjectParameterType(), ""), variables);
    return {variables, self};
  }

  void evaluate() {
    Evaluator evaluator(context_, udf_);
    const auto [variables, self] = bind(evaluator);
    Value result = evaluator.run_udf(function_, variables, self);
    if (function_.getReturnType()->isReferenceType())
      result = evaluator.load(result, function_.getReturnType());
    for (std::size_t n = 0; const PlacedResult& placed : results_of(function_)) {
      for (const Part& leaf : leaves_of(context_, placed.type))
        udf_.results[n].values.push_back(
            evaluator.load(result.moved(placed.offset + leaf.offset), leaf.type).expr);
      ++n;
    }
    accesses_ = std::move(evaluator.found.accesses);
    for (const ir::Expr escape : evaluator.found.escapes) {
      if (ir::is_invariant(escape))
        evaluator.found.premises.add(ir::opposite(escape));
      else
        udf_.escape = ir::either(udf_.escape, escape);
    }
    udf_.premise = evaluator.found.premises.expr();
    if (fills_line()) return make_stages(evaluator.found.filling);
    udf_.set_values(ir::without_unused_slots(udf_.values()));
    list_reads_of_lines(udf_);
    check_size(udf_.values());
  }

  void make_stages(const Filling& filling) {
    stages_ = cut_into_stages(udf_, filling, line_count(2, "turn"));
    udf_.escape = ir::boolean(false);
    std::vector<ir::Expr> all;
    for (ir::Udf& stage : stages_) {
      stage.set_values(ir::without_unused_slots(stage.values()));
      std::ranges::copy(stage.values(), std::back_inserter(all));
      list_reads_of_lines(stage);
      ir::analyse(stage, fast_math_);
      if (stage.path != ir::Path::vector) throw Unsupported{stage.reason};
    }
    check_size(all);
  }

  void check_size(std::vector<ir::Expr> all) const {
    if (ir::nodes_of(all).size() > most_operations)
      throw Unsupported{"it unrolls to more than " + std::to_string(most_operations) + " operations"};
    for (const Access& access : accesses_)
      all.insert(all.end(), access.read.offsets.begin(), access.read.offsets.end());
    if (ir::contains(all, [](ir::Expr e) { return e->op == ir::Op::unsettled; }))
      throw Unsupported{"it uses an element that nth_element or partial_sort leaves in no particular place"};
  }

  void scan() {
    Evaluator evaluator(context_, udf_);
    const auto [variables, self] = bind(evaluator);
    accesses_ = scan_reads(evaluator, udf_, function_, variables, self);
    udf_.premise = evaluator.found.premises.expr();
  }

  /// Runs one way of reading the UDF within a budget of its own. Returns why it failed, or nothing.
  std::optional<std::string> try_to(void (Reader::*read)()) {
    const ir::Udf blank = udf_;
    std::string reason = "following it takes too long";
    try {
      const ir::Budget budget;
      (this->*read)();
      record_accesses();
      ir::analyse(udf_, fast_math_);
      return std::nullopt;
    } catch (const Unsupported& unsupported) {
      reason = unsupported.reason;
    } catch (const ir::OverBudget&) {  // NOLINT: the reason is set
    } catch (const std::logic_error& error) {
      report(context_.getDiagnostics(), Message::bug, function_.getLocation()) << udf_.name << error.what();
      reason = "slopec failed on it";
    }
    udf_ = blank;
    return reason;
  }

  void record_accesses() {
    std::map<int, const Access*> first;
    std::set<int> reported;
    for (const Access& access : accesses_) {
      ir::Input& input = udf_.inputs[access.input];
      const int count = static_cast<int>(access.read.offsets.size());
      const Access& model = *first.emplace(access.input, &access).first->second;
      input.offset_count = static_cast<int>(model.read.offsets.size());
      if (count != input.offset_count && reported.insert(access.input).second) {
        report(context_.getDiagnostics(), Message::mixed_offsets, access.where.getBegin())
            << input.name << count << input.offset_count << (input.role == ir::Role::lookup) << access.where;
        report(context_.getDiagnostics(), Message::first_offsets, model.where.getBegin())
            << input.offset_count << model.where;
      }
      if (input.role == ir::Role::stencil) input.reads.push_back(access.read);
    }
  }

  const Candidate& candidate_;
  const FunctionDecl& function_;
  const CXXMethodDecl* method_;
  ASTContext& context_;
  bool fast_math_;
  ir::Udf udf_;
  std::vector<const ValueDecl*> uniforms_;
  std::vector<Access> accesses_;
  std::vector<ir::Udf> stages_;
};

}  // namespace

std::string signature_problem(const Candidate& candidate) {
  const auto* method = dyn_cast<CXXMethodDecl>(candidate.function);
  if (method != nullptr && method->isInstance() && candidate.call.isInvalid() &&
      (method != call_operator_of(*method->getParent()) || !method->isConst()))
    return "it is a member function, and neither static nor the one const operator() of its class";
  if (candidate.roles.empty() || candidate.roles[0] == 'u' || candidate.roles[0] == 'l')
    return "its first parameter is neither a Stencil nor a number";
  if (candidate.roles.starts_with("rw") && candidate.function->getReturnType()->isVoidType()) return "";
  try {
    if (!results_of(*candidate.function).empty()) return "";
  } catch (const Unsupported&) {  // NOLINT: then it is no result that an array could hold
  }
  return "it does not return a number, a std::array or a Block of numbers, or a tuple of those";
}

ReadUdf read_udf(const Candidate& candidate, bool fast_math) { return Reader(candidate, fast_math).run(); }

}  // namespace slope::frontend

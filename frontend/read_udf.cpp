#include "frontend/read_udf.hpp"

#include <clang/Basic/SourceManager.h>

#include "codegen/analysis/analyse.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/diagnostics.hpp"
#include "frontend/naming.hpp"
#include "frontend/rewrite_source.hpp"
#include "frontend/scan.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

/// More operations than this take longer to compile than they are likely to save.
constexpr std::size_t most_operations = 6000;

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

std::vector<PlacedResult> results_of(const FunctionDecl& function) {
  const ASTContext& context = function.getASTContext();
  const QualType type = function.getReturnType().getNonReferenceType();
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

class Reader {
 public:
  Reader(const Candidate& candidate, bool fast_math)
      : candidate_(candidate),
        function_(*candidate.function),
        context_(function_.getASTContext()),
        fast_math_(fast_math) {}

  ReadUdf run() {
    describe();
    if (udf_.inputs[0].role == ir::Role::line)
      return leave(ir::Path::scalar, "it takes whole lines, which the runtime hands to it");
    if (!function_.hasBody())
      return leave(ir::Path::checked, "its body is in another file, whose translation decides its path");
    if (candidate_.lambda == nullptr && !is_marked(function_))
      return leave(ir::Path::checked, "it is not marked SLOPE_UDF");
    const ir::Udf blank = udf_;
    try {
      evaluate();
    } catch (const Unsupported& body) {
      udf_ = blank;
      udf_.path = ir::Path::scalar;
      udf_.reason = body.reason;
      try {
        Evaluator evaluator(context_, udf_);
        accesses_ = scan_reads(evaluator, udf_, function_, bind(evaluator));
      } catch (const Unsupported& reads) {
        return leave(ir::Path::checked, body.reason + ", and " + reads.reason);
      }
    }
    record_accesses();
    ir::analyse(udf_, fast_math_);
    for (const Access& access : accesses_)
      if (ir::Halo halo; udf_.path == ir::Path::checked && !ir::widen(halo, access.read.offsets))
        return {udf_, access.where};
    return {udf_, {}};
  }

 private:
  ReadUdf leave(ir::Path path, const std::string& reason) {
    udf_.path = path;
    udf_.reason = reason;
    return {udf_, {}};
  }

  static std::string name_of(const ValueDecl& variable) {
    return variable.getName().empty() ? "unnamed" : variable.getNameAsString();
  }

  void describe() {
    const SourceLocation start =
        candidate_.lambda != nullptr ? candidate_.lambda->getBeginLoc() : function_.getLocation();
    const PresumedLoc where = context_.getSourceManager().getPresumedLoc(start);
    udf_.location = {where.getFilename(), static_cast<int>(where.getLine())};
    udf_.is_lambda = candidate_.lambda != nullptr;
    udf_.name = udf_.is_lambda ? "lambda@" + std::to_string(where.getLine()) : display_name(function_);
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
      if (role != ir::Role::cell)
        type = cast<ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl())
                   ->getTemplateArgs()[0]
                   .getAsType();
      udf_.inputs.push_back({name_of(parameter), role, number_type(context_, type).value_or(ir::Type::f64)});
    }
    if (udf_.is_lambda)
      for (const auto& [variable, value] : passable_captures(*candidate_.lambda))
        uniforms_.push_back(variable);
    for (const ValueDecl* uniform : uniforms_) {
      const QualType type = uniform->getType().getNonReferenceType();
      udf_.uniform_sizes.push_back(type->isIncompleteType() ? 0 : size_of(context_, type));
    }
  }

  Evaluator::Variables bind(Evaluator& evaluator) const {
    Evaluator::Variables variables;
    for (Index n = 0; const ValueDecl* uniform : uniforms_) {
      const QualType type = uniform->getType().getNonReferenceType();
      variables[uniform] =
          evaluator.uniform(ir::make({ir::Op::uniform, ir::Type::pointer, {}, n++}), type, name_of(*uniform));
      // The UDF may change its own copy of a number.
      if (number_type(context_, type))
        variables[uniform] = evaluator.variable_holding(evaluator.load(variables[uniform], type), type);
    }
    for (int input = 0; const ParmVarDecl* parameter : function_.parameters()) {
      if (variables.contains(parameter)) continue;
      const ir::Input& own = udf_.inputs[input];
      const Value value = own.role == ir::Role::cell ? Value::of(ir::load(own.type, input, {}))
                                                     : Value{Value::Kind::array, nullptr, input};
      variables[parameter] = evaluator.variable_holding(value, parameter->getType().getNonReferenceType());
      ++input;
    }
    return variables;
  }

  void evaluate() {
    Evaluator evaluator(context_, udf_);
    Value result = evaluator.run(function_, bind(evaluator));
    if (function_.getReturnType()->isReferenceType())
      result = evaluator.load(result, function_.getReturnType());
    for (std::size_t n = 0; const PlacedResult& placed : results_of(function_)) {
      for (const Part& leaf : leaves_of(context_, placed.type))
        udf_.results[n].values.push_back(
            evaluator.load(result.moved(placed.offset + leaf.offset), leaf.type).expr);
      ++n;
    }
    if (ir::nodes_of(udf_.values()).size() > most_operations)
      throw Unsupported{"it unrolls to more than " + std::to_string(most_operations) + " operations"};
    accesses_ = std::move(evaluator.accesses);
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
  ASTContext& context_;
  bool fast_math_;
  ir::Udf udf_;
  /// Parameters, then captures.
  std::vector<const ValueDecl*> uniforms_;
  std::vector<Access> accesses_;
};

}  // namespace

std::string signature_problem(const Candidate& candidate) {
  const auto* method = dyn_cast<CXXMethodDecl>(candidate.function);
  if (method != nullptr && method->isInstance() && candidate.call.isInvalid())
    return "it is a member function that is not static";
  if (candidate.roles.empty() || candidate.roles[0] == 'u' || candidate.roles[0] == 'l')
    return "its first parameter is neither a Stencil nor a number";
  try {
    if (!results_of(*candidate.function).empty()) return "";
  } catch (const Unsupported&) {  // NOLINT: then it is no result that an array could hold
  }
  return "it does not return a number, a std::array or a Block of numbers, or a tuple of those";
}

ReadUdf read_udf(const Candidate& candidate, bool fast_math) { return Reader(candidate, fast_math).run(); }

}  // namespace slope::frontend

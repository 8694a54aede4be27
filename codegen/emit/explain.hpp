/// Says what was derived about a program, for people and as JSON.
#pragma once

#include "codegen/ir/program.hpp"

namespace slope::emit {

/// Both need every UDF analysed.
std::string explain(const ir::Program& program);
std::string explain_as_json(const ir::Program& program);

/// `vector path`, or `scalar path, because ...`.
std::string describe_path(const ir::Udf& udf);

}  // namespace slope::emit

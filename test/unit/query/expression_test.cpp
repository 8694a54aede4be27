// The parser of `slope query`, and the names in its CSV.
#include "query/files/expression.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/text.hpp"
#include "query/files/csv.hpp"

namespace slope::detail::query {
namespace {

std::string show(const Expression& e) {
  const char* const symbols[] = {"<", "<=", ">", ">=", "==", "!="};
  std::string inside = text(e.name, symbols[static_cast<int>(e.comparison)], e.literal.value);
  if (!e.parts.empty()) inside.clear();
  for (const Expression& part : e.parts)
    inside += (inside.empty() ? "" : e.kind == Expression::Kind::all ? " and " : " or ") + show(part);
  return text(e.negated ? "not" : "", '[', inside, ']');
}

std::string parsed(const std::string& words) {
  try {
    return show(parse_expression(words));
  } catch (const Error& error) {
    return error.what();
  }
}

TEST(Expression, FollowsPrecedence) {
  EXPECT_EQ(parsed("a>1||b<=-2.5e-1&&!c!=+3"), "[[a>1] or [[b<=-0.25] and not[c!=3]]]");
  EXPECT_EQ(parsed("!!( a==1 || b==2 ) && !(!(c<.5))"), "[[[a==1] or [b==2]] and [c<0.5]]");
  EXPECT_EQ(parsed("-inf < x <= 1e999"), "[[x>-inf] and [x<=inf]]");
}

TEST(Expression, TakesPathsAndQuotedNames) {
  EXPECT_EQ(parsed("/run.1/énergie>=1"), "[/run.1/énergie>=1]");
  EXPECT_EQ(parsed("2020/t < 1 && info > 2"), "[[2020/t<1] and [info>2]]");
  EXPECT_EQ(parsed("\"a \"\"b\"\" &&\" == 1 || 'nan' < 2"), "[[a \"b\" &&==1] or [nan<2]]");
  EXPECT_THAT(parse_names(" a b ,\"c,d\",e/f"), testing::ElementsAre("a b", "c,d", "e/f"));
  EXPECT_THROW(parse_names("a,,b"), Error);
}

TEST(Expression, KeepsIntegersExact) {
  EXPECT_EQ(parse_expression("a == 18446744073709551615").literal.value, UINT64_MAX);
  EXPECT_EQ(parse_expression("a == -9223372036854775807").literal.value, -INT64_MAX);
}

TEST(Expression, PointsAtTheMistake) {
  EXPECT_EQ(parsed("é > 1 &&\tb = 2"),
            "expected <, <=, >, >=, == or != here; equality is written ==\n  é > 1 && b = 2\n             ^");
  EXPECT_EQ(parsed("a >"), "expected a dataset or a number here\n  a >\n     ^");
  EXPECT_EQ(parsed("a > 1 && (b > 2"), "this '(' is never closed\n  a > 1 && (b > 2\n           ^");
  for (const char* wrong : {"", "a", "a > b", "1 > 2", "a > 1)", "a > 1 & b > 1", "a > 1.2.3", "'a > 1",
                            "a > -b", "a > 1 > 2", "1 < a < b", "'' > 1"})
    EXPECT_THAT(parsed(wrong), testing::EndsWith("^")) << wrong;
}

TEST(Expression, RefusesAbsurdNesting) {
  EXPECT_EQ(parsed(std::string(100, '(') + "a>1" + std::string(100, ')')), "[a>1]");
  for (const char opening : {'(', '!'}) {
    const std::string said = parsed(std::string(100'000, opening) + "a>1");
    EXPECT_THAT(said, testing::HasSubstr("nested more than 100 deep"));
    EXPECT_LT(said.size(), 300U);
  }
}

TEST(Csv, QuotesNamesAndDefusesFormulas) {
  EXPECT_EQ(csv_name("run/x (m)"), "run/x (m)");
  EXPECT_EQ(csv_name("a,\"b\""), "\"a,\"\"b\"\"\"");
  for (const std::string name : {"=1+1", "+x", "-x", "@x", "\tx", " =x"})
    EXPECT_EQ(csv_name(name), "\"'" + name + "\"");
}

}  // namespace
}  // namespace slope::detail::query

#include <gmock/gmock.h>

#include <cmath>

#include "scenarios/scenario.hpp"
#include "scenarios/target_file.hpp"
#include "task/goal.hpp"
#include "tests/scenarios/refusal.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class RequestTables : public testing::Test {
 protected:
  Scenario load(const std::string& table) {
    folder.write("t.csv", table);
    return load_scenario("", {"targets.file=" + folder / "t.csv"});
  }

  ScratchFolder folder;
};

TEST_F(RequestTables, GiveGoalsAndNamesWhichTheResolvedScenarioKeeps) {
  const Scenario read = load(
      "name,x_m,y_m,max_time_s,Max height (cm),length\n"
      ",0.1,0.9,,,\n"
      "\"fast, \"\"flat\"\"\",0.2,1.2,0.5,25,NA\n"
      "kurz,0.3,,NaN,,Half long\n");
  EXPECT_THAT(read.warnings, IsEmpty());
  for (const Scenario& scenario : {read, parse_scenario(read.resolved_json, "again")}) {
    const Targets& targets = scenario.targets;
    EXPECT_TRUE(targets.request(0).goals.empty() && targets.request(0).name.empty());
    EXPECT_EQ(targets.request(1).name, "fast, \"flat\"");
    EXPECT_EQ(goals_in_words(targets.request(1).goals),
              "a flight of at most 0.5 s, a peak of at most 25 cm");
    EXPECT_EQ(goals_in_words(targets.request(2).goals), "a half-long serve");
    EXPECT_TRUE(std::isnan(targets.at(2).landing_m.y()));
    EXPECT_EQ(scenario.resolved_json, read.resolved_json);
  }
}

TEST_F(RequestTables, NameTheLineOfAGoalThatCannotBe) {
  const auto refused = [&](const std::string& table) { return refusal([&] { load(table); }); };
  EXPECT_THAT(refused("x_m,y_m,length\n0,1,\n0,,\n"), HasSubstr("line 3: y_m is empty"));
  EXPECT_THAT(refused("x_m,y_m,length\n0,1,deep\n"),
              HasSubstr("line 2: length is 'deep', but must be one of: short, half-long, long"));
  EXPECT_THAT(refused("x_m,y_m,max_height_m\n0,1,25\n"), HasSubstr("line 2: max_height_m is 25"));
  EXPECT_THAT(refused("x_m,y_m,min_time_s,max_time_s\n0,1,0.8,0.6\n"),
              HasSubstr("line 2: min_time_s is 0.8, above max_time_s"));
}

TEST_F(RequestTables, WarnOfColumnsThatLookLikeGoals) {
  for (const std::string column : {"max_tme_s", "max_time", "time_max_s", "lenght", "max_peak_m"}) {
    EXPECT_THAT(load("x_m,y_m," + column + "\n0,1,1\n").warnings,
                ElementsAre(HasSubstr('"' + column + "\" is ignored")));
  }
  EXPECT_THAT(load("x_m,y_m,best_cost,nominal,player\n0,1,1,1,a\n").warnings, IsEmpty());
}

TEST_F(RequestTables, ThatAreLargeAreRecordedWithTheirGoals) {
  std::string rows = "x_m,y_m,max_time_s\n";
  for (std::size_t row = 0; row < max_listed_targets; ++row) {
    rows += "0,1,\n";
  }
  const std::string without = load(rows + "0,1,\n").resolved_json;
  const std::string with = load(rows + "0,1,0.6\n").resolved_json;
  const auto last_goals = [](const std::string& json) {
    return goals_in_words(parse_scenario(json, "s").targets.request(max_listed_targets).goals);
  };
  EXPECT_EQ(last_goals(with), "a flight of at most 0.6 s");
  EXPECT_EQ(last_goals(without), "");
  load(rows + "0,1,0.7\n");
  EXPECT_THAT(refusal([&] { last_goals(with); }), HasSubstr("no longer holds"));
}

TEST(ListedRequests, AreObjectsOrRowsOfNumbers) {
  const auto listed = [](const std::string& rows) {
    return parse_scenario(R"({"targets": {"list": [)" + rows + "]}}", "s.json").targets;
  };
  const Targets targets =
      listed(R"([0, 1, 0, 0, 5], {"name": "a", "x_m": 0.2, "spin_x_rps": 30, "length": "short"})");
  EXPECT_EQ(targets.request(0).spin_rps, Vec3(0, 0, 5));
  EXPECT_EQ(targets.request(1).spin_rps, Vec3(30, 0, 0));
  EXPECT_EQ(targets.request(1).name, "a");
  EXPECT_EQ(goals_in_words(targets.request(1).goals), "a short serve");
  EXPECT_THAT(refusal([&] { listed(R"({"y_m": 1})"); }), HasSubstr("needs the key x_m"));
  EXPECT_THAT(refusal([&] { listed(R"({"x_m": 0})"); }), HasSubstr("list[0]: y_m is empty"));
  EXPECT_THAT(refusal([&] { listed(R"({"x_m": 0, "y_m": 1, "max_time": 1})"); }),
              HasSubstr("did you mean max_time_s"));
}

TEST(GoodFormKeys, AreOffUntilTheSectionIsGiven) {
  const auto serve = [](const std::vector<std::string>& overrides) {
    return parse_scenario(load_scenario("", overrides).resolved_json, "s").method("").setup.serve;
  };
  EXPECT_FALSE(serve({}).form);
  EXPECT_TRUE(serve({"serve.form={}"}).form);
  EXPECT_EQ(serve({"serve.form.max_time_s=0.9"}).form.value_or(GoodForm{}).max_time_s, 0.9);
  EXPECT_FALSE(serve({"serve.form={}", "serve.form=null"}).form);
}

}  // namespace
}  // namespace ttserve

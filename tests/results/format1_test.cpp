#include <gmock/gmock.h>

#include "results/results.hpp"
#include "tests/support/source_dir.hpp"

// Commit 4467838 wrote the fixture, and every later version must read it. Never write it again: a
// new format gets a new fixture. The expected numbers were read from it with h5py.

namespace ttserve {
namespace {

Results format_1_fixture() { return Results(source_dir() + "/tests/fixtures/format1.h5"); }

TEST(Format1, KeepsItsScenarioAndProvenance) {
  const Results results = format_1_fixture();
  EXPECT_EQ(results.provenance().version, "1.0.0");
  EXPECT_THAT(results.methods(), testing::ElementsAre("ball", "swing", "full"));
  const Scenario& scenario = results.scenario();
  EXPECT_EQ(scenario.targets.at(1).spin_rps.z(), 5);
  EXPECT_FALSE(scenario.method("ball").setup.arm);
  EXPECT_EQ(scenario.method("swing").setup.arm->motion, MotionKind::swing);
  EXPECT_EQ(scenario.method("full").setup.robot.robot.size(), 6);
}

TEST(Format1, KeepsEveryPlan) {
  const Results results = format_1_fixture();
  ASSERT_EQ(results.size(), 2);
  for (const std::string& method : results.methods()) {
    EXPECT_TRUE(results.stored_plan(method, 0).valid() && results.stored_plan(method, 1).valid());
  }
  const Plan ball = results.stored_plan("ball", 1);
  EXPECT_EQ(ball.serve.outcome.landing_m.y(), 0.6991492775614339);
  EXPECT_DOUBLE_EQ(ball.robustness->valid_probability, 0.9);
  EXPECT_EQ(results.stored_plan("swing", 1).arm->plan.motion.q_rad(2, 20), 1.9412526639162506);
  const Motion full = results.stored_plan("full", 0).arm->plan.motion;
  EXPECT_EQ(full.intervals(), 100);
  EXPECT_EQ(full.hit_node, 50);
  EXPECT_EQ(full.torque_nm(1, 7), -54.399838172338264);
}

}  // namespace
}  // namespace ttserve

#include "tests/solvers/combined/match_cell.hpp"

namespace ttserve {
namespace {

/// More spin than the arm can give, so that the search tries several starts.
const Target beyond_the_arm{{0.5, 1.1}, {55, 0, 30}};

TEST(CombinedSearch, GivesTheSameAnswerOnAnyNumberOfThreads) {
  for (const char* budget : {"serve.budget.iterations=null", "serve.budget.iterations=90"}) {
    const Plan alone = Planner(match_with({budget})).plan(beyond_the_arm);
    const Plan shared = Planner(match_with({budget, "serve.threads=3"})).plan(beyond_the_arm);
    ASSERT_GT(alone.arm->plan.iterations, 60);
    EXPECT_EQ(shared.arm->plan.iterations, alone.arm->plan.iterations);
    EXPECT_EQ(shared.arm->plan.motion.q_rad, alone.arm->plan.motion.q_rad);
  }
}

TEST(CombinedSearch, ABudgetEndsItWithTheBestCheckedPlanAndSaysSo) {
  const Plan whole = Planner(match_with()).plan(beyond_the_arm);
  EXPECT_FALSE(whole.budget_spent);
  const int needed = whole.arm->plan.iterations;
  int valid_when_cut = 0;
  for (int tenths = 1; tenths < 10; ++tenths) {
    const int allowed = needed * tenths / 10;
    const PlanSetup setup = match_with({"serve.budget.iterations=" + std::to_string(allowed)});
    const Plan plan = Planner(setup).plan(beyond_the_arm);
    EXPECT_LE(plan.arm->plan.iterations, allowed);
    if (plan.valid()) {
      EXPECT_TRUE(play_by_steps(setup, plan).rollout.valid());
      valid_when_cut += plan.budget_spent ? 1 : 0;
    } else {
      EXPECT_TRUE(plan.budget_spent);
      EXPECT_THAT(plan.arm->outcome.reason, testing::HasSubstr("serve.budget ran out"));
    }
  }
  EXPECT_GT(valid_when_cut, 0);
}

TEST(CombinedSearch, ABudgetThatIsNotNeededChangesNothing) {
  const Plan plan = Planner(match_with({"serve.budget.iterations=5000", "serve.budget.time_s=600"}))
                        .plan(beyond_the_arm);
  EXPECT_FALSE(plan.budget_spent);
  EXPECT_EQ(plan.arm->plan.motion.q_rad,
            Planner(match_with()).plan(beyond_the_arm).arm->plan.motion.q_rad);
}

TEST(CombinedSearch, ABudgetOfNoTimeIsSpentAtOnce) {
  PlanSetup setup = match_with();
  setup.serve.budget.time_s = 1e-9;
  const Plan plan = Planner(setup).plan(long_sidespin);
  EXPECT_TRUE(plan.budget_spent);
  EXPECT_FALSE(plan.valid());
}

// No stroke spins a low ball about its line of flight, so no second pose of the arm can help.
TEST(CombinedSearch, DoesNotGoOnForWhatTheBallAloneCannotDo) {
  const Plan plan = Planner(match_with({"serve.max_height_m=0.3"})).plan({{0.2, 0.8}, {0, 25, 0}});
  ASSERT_TRUE(plan.valid());
  EXPECT_FALSE(plan.met());
  EXPECT_LT(plan.arm->plan.iterations, 100);
}

}  // namespace
}  // namespace ttserve

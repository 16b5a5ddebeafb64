#include "batch/sweep.hpp"
#include "results/results.hpp"
#include "tests/results/made_up_plan.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {
namespace {

/// The trial moves each hit point by its case's own random stream, so replanning a shard's row
/// needs the case's number.
Scenario moved_swings() {
  return parse_scenario(R"({"targets": {"random": {"count": 4, "max_spin_rps": 10}},
                            "arm": {"motion": "swing", "nodes": 20}, "replan": {}})",
                        "test");
}

TEST(LeftOutTrajectories, ArePlannedAgainAsTheyWere) {
  const ScratchFolder folder;
  const Scenario scenario = moved_swings();
  run_sweep(scenario, {.output = folder / "whole"}, false);
  run_sweep(scenario,
            {.output = folder / "lean", .shard = {1, 2}, .trajectories = Trajectories::left_out},
            false);

  const Results lean(folder / "lean");
  const std::size_t row = lean.row_of(3);
  EXPECT_EQ(lean.stored_plan("", row).arm->plan.motion.time_s.size(), 0);
  const Motion again = plan_with_motion(lean, "", row).arm->plan.motion;
  const Motion stored = Results(folder / "whole").stored_plan("", 3).arm->plan.motion;
  ASSERT_EQ(again.intervals(), 20);
  EXPECT_TRUE(again.q_rad == stored.q_rad && again.torque_nm == stored.torque_nm);
}

TEST(LeftOutTrajectories, AreRefusedWhenTheSolversNowAnswerOtherwise) {
  const ScratchFolder folder;
  const auto older_solvers = [](const Method& method) -> PlanCase {
    return [plan = make_planner(method)](const Request& target, std::size_t index) {
      Plan answer = plan(target, index);
      answer.serve.plan.stroke.velocity_m_s.x() += 0.001;
      return answer;
    };
  };
  run_sweep(moved_swings(), {.output = folder / "lean", .trajectories = Trajectories::left_out},
            false, older_solvers);
  EXPECT_THAT([&] { return plan_with_motion(Results(folder / "lean"), "", 2); },
              refuses_with("planning case 2 again gives another stroke"));
}

}  // namespace
}  // namespace ttserve

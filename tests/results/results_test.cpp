#include "results/results.hpp"

#include "results/write_plans.hpp"
#include "scenarios/differences.hpp"
#include "task/goal.hpp"
#include "tests/results/made_up_plan.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {
namespace {

auto outcome_fields(const Outcome& o) {
  return std::tie(o.valid, o.reason, o.legal, o.broken_rule, o.first_bounce_m, o.landing_m,
                  o.net_clearance_m, o.flight_time_s, o.spin_rps, o.landing_error_m,
                  o.spin_error_rps, o.cost, o.met, o.impact_speed_m_s, o.extrapolated, o.speed_m_s,
                  o.peak_m, o.next_bounce_m, o.length, o.missed_goals);
}

auto serve_fields(const ServeResult& s) {
  return std::tie(s.plan.stroke.normal, s.plan.stroke.velocity_m_s, s.plan.converged,
                  s.plan.iterations, s.plan.cost, s.plan.landing_m, s.plan.event_times_s,
                  s.solve_time_s, s.simulation_error_m, s.cost_given_up, s.given_up);
}

auto arm_fields(const ArmResult& a) {
  const Motion& m = a.plan.motion;
  return std::tie(m.time_s, m.q_rad, m.dq_rad_s, m.ddq_rad_s2, m.torque_nm, m.hit_node,
                  a.plan.converged, a.plan.iterations, a.plan.cost, a.solve_time_s,
                  a.position_residual_m, a.velocity_residual_m_s, a.normal_residual,
                  a.range_violation_rad, a.speed_violation_rad_s, a.torque_violation_nm);
}

auto robustness_fields(const Robustness& r) {
  return std::tie(r.valid_probability, r.miss_probability, r.ellipse_axes_m, r.ellipse_angle_rad,
                  r.spread_m);
}

class StoredPlans : public testing::Test {
 protected:
  StoredPlans() {
    for (std::size_t index = 0; index < 4; ++index) {
      plans.push_back(
          made_up_plan(scenario.method("arm").setup, scenario.targets.at(index), index));
    }
  }

  Results stored() {
    OutputFile output(folder / "plans.h5", Existing::replace);
    write_plans(output, scenario, {{"arm", plans}});
    return Results(output.path());
  }

  ScratchFolder folder;
  Scenario scenario = two_method_scenario(50);
  std::vector<Plan> plans;
};

TEST_F(StoredPlans, ComeBackFieldForField) {
  const Results results = stored();
  ASSERT_EQ(results.size(), 4);
  for (std::size_t row = 0; row < results.size(); ++row) {
    const Plan read = results.stored_plan("arm", row);
    const Plan& plan = plans[row];
    EXPECT_TRUE(read.target.landing_m == plan.target.landing_m &&
                read.target.spin_rps == plan.target.spin_rps);
    EXPECT_TRUE(read.hit_point_m == plan.hit_point_m && read.apex_m == plan.apex_m);
    EXPECT_TRUE(serve_fields(read.serve) == serve_fields(plan.serve));
    EXPECT_TRUE(outcome_fields(read.serve.outcome) == outcome_fields(plan.serve.outcome));
    EXPECT_TRUE(arm_fields(*read.arm) == arm_fields(*plan.arm));
    EXPECT_TRUE(outcome_fields(read.arm->outcome) == outcome_fields(plan.arm->outcome));
    EXPECT_TRUE(robustness_fields(*read.robustness) == robustness_fields(*plan.robustness));
  }
}

TEST_F(StoredPlans, KeepTheirGoalsAndNamesInTheColumnsAndInTheScenario) {
  plans[1].goals = {{"max_time_s", 0.6}, {"length", "half-long"}};
  plans[1].target.landing_m.y() = absent;
  plans[2].name = "Rückhand, \"kurz\"";
  const Results results = stored();
  for (const Request& read :
       {results.stored_plan("arm", 1).request(), results.scenario().targets.request(1)}) {
    EXPECT_EQ(goals_in_words(read.goals), "a flight of at most 0.6 s, a half-long serve");
    EXPECT_TRUE(std::isnan(read.landing_m.y()));
  }
  EXPECT_EQ(results.stored_plan("arm", 2).name, plans[2].name);
  EXPECT_EQ(results.scenario().targets.request(2).name, plans[2].name);
  EXPECT_TRUE(results.stored_plan("arm", 2).goals.empty());
  EXPECT_THAT(results.numbers("arm", "serve/budget_spent"), testing::ElementsAre(0, 1, 0, 1));
}

TEST_F(StoredPlans, HaveTheLaunchSpeedOfTheirOwnTossOrElseTheScenarios) {
  scenario = two_method_scenario(50, {"ball.drag_kg_m=0", "toss.fall_m=0.12"});
  plans[0].hit_point_m = Vec3(0.4, -1.5, 0.3);
  plans[0].apex_m = 0.82;
  plans[1].hit_point_m = Vec3(0.4, -1.5, 0.1);
  plans[1].apex_m = absent;
  const Results results = stored();
  const std::vector<double> speeds_m_s = results.numbers("arm", "serve/launch_speed_m_s");
  EXPECT_NEAR(speeds_m_s[0], std::sqrt(2 * 9.81 * 0.8), 1e-9);
  EXPECT_NEAR(speeds_m_s[1], std::sqrt(2 * 9.81 * 0.2), 1e-9);
  EXPECT_DOUBLE_EQ(results.stored_plan("arm", 1).apex_m, 0.22);
}

TEST_F(StoredPlans, KeepTheirCorrection) {
  scenario = parse_scenario(R"({"extends": "shipped:cell", "replan": {"lead_s": 0.15},
                                "methods": [{"name": "arm"}]})",
                            "test");
  plans = {made_up_plan(scenario.method("arm").setup, {}, 4)};
  const CorrectionTrial read = *stored().stored_plan("arm", 0).correction;
  const CorrectionTrial& trial = *plans[0].correction;
  EXPECT_TRUE(outcome_fields(read.corrected) == outcome_fields(trial.corrected));
  EXPECT_TRUE(outcome_fields(read.uncorrected) == outcome_fields(trial.uncorrected));
  EXPECT_TRUE(read.applied && read.iterations == 5 && read.solve_time_s == trial.solve_time_s);
}

TEST_F(StoredPlans, HaveTrajectoriesByCaseThenNodeThenJoint) {
  const h5::Dataset q_rad = stored().dataset("arm", "arm/q_rad");
  EXPECT_THAT(q_rad.shape(), testing::ElementsAre(4, 11, 6));
  EXPECT_EQ(q_rad.numbers()[(2 * 11 + 3) * 6 + 5], plans[2].arm->plan.motion.q_rad(5, 3));
}

TEST_F(StoredPlans, HaveAScenarioOfJustTheirMethodAndTargets) {
  const Results results = stored();
  const Scenario& again = results.scenario();
  ASSERT_EQ(again.methods.size(), 1);
  EXPECT_THAT(differences(again.method("arm").resolved_json, scenario.method("arm").resolved_json),
              testing::IsEmpty());
  ASSERT_EQ(again.targets.size(), 4);
  EXPECT_TRUE(again.targets.at(3).spin_rps == plans[3].target.spin_rps);
}

TEST_F(StoredPlans, HaveNaNWhereNothingWasPlanned) {
  plans[1] = {plans[1].target};
  const Results results = stored();
  EXPECT_THAT(results.numbers("arm", "arm/q_rad", {1, 1}), testing::Each(testing::IsNan()));
  EXPECT_THAT(results.numbers("arm", "robustness/spread_m", {1, 1}),
              testing::Each(testing::IsNan()));
  EXPECT_EQ(results.stored_plan("arm", 1).arm->plan.motion.time_s.size(), 0);
}

TEST_F(StoredPlans, KeepTheStartOfAVeryLongReason) {
  plans[0].serve.outcome.reason = std::string(254, 'x') + "€€";
  EXPECT_EQ(stored().texts("arm", "serve/reason")[0], std::string(254, 'x'));
}

TEST_F(StoredPlans, NameTheMethodsAndCasesThatTheyHave) {
  const Results results = stored();
  EXPECT_EQ(results.method(""), "arm");
  EXPECT_THAT([&] { return results.method("ball"); }, refuses_with("it holds: arm"));
  EXPECT_THAT([&] { return results.row_of(4); }, refuses_with("the cases 0 to 3"));
  EXPECT_THAT([&] { return results.row_of(-1); }, refuses_with("no case -1"));
}

TEST_F(StoredPlans, AreRefusedWhereverTheFileIsCut) {
  stored();
  const std::string whole = folder.read("plans.h5");
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    folder.write("cut.h5", whole.substr(0, random.bits() % whole.size()));
    EXPECT_THAT([&] { Results(folder / "cut.h5"); }, refuses_with("cut.h5"));
  }
}

}  // namespace
}  // namespace ttserve

#include "judge/referee.hpp"

#include <gmock/gmock.h>

#include "scenarios/scenario.hpp"
#include "solvers/planner.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

using testing::Contains;
using testing::HasSubstr;

class RefereeOfAPlan : public testing::Test {
 protected:
  [[nodiscard]] Outcome outcome_in(Cell changed, const Launch& told) const {
    Referee referee(std::move(changed));
    return referee.outcome(referee.judge(request, motion, told));
  }

  PlanSetup setup = load_scenario("shipped:player").methods.front().setup;
  Request request{{-0.3, 1.0}, {-30, 0, 0}, {{"length", "long"}}};
  Plan plan = Planner(setup).plan(request);
  Motion motion = plan.arm->plan.motion;
  Launch launch = launch_of(setup, plan);
  Cell cell = cell_of(setup);
};

TEST_F(RefereeOfAPlan, JudgesWithoutAllocating) {
  cell.clearances.obstacles.push_back({"lamp", {-1, -1, 1}, {1, 1, 1.1}});
  Referee referee(cell);
  const BallState ball = ball_at_hit(setup, plan);
  const std::size_t before = allocations();
  const bool by_motion = referee.judge(request, motion, launch).met();
  const bool by_stroke = referee.judge(request, plan.serve.plan.stroke, ball).met();
  const bool late = referee.judge(request, motion, {launch.time_s + 0.2, launch.speed_m_s}).met();
  EXPECT_EQ(allocations(), before);
  EXPECT_TRUE(by_motion && by_stroke);
  EXPECT_FALSE(late);
}

TEST_F(RefereeOfAPlan, NamesEveryLimitThatIsBroken) {
  for (const int joint : {0, 4}) {
    cell.robot->robot.joints[joint].max_speed_rad_s = 0.01;
  }
  cell.world.racket.grip = 0.05;
  const Outcome outcome = outcome_in(cell, launch);
  EXPECT_FALSE(outcome.valid);
  for (const char* limit : {"joint A1", "joint A5", "grip"}) {
    EXPECT_THAT(outcome.broken_limits, Contains(HasSubstr(limit)));
  }
}

TEST_F(RefereeOfAPlan, ALinkIsAsThickAsAProgramMakesIt) {
  cell.robot->robot.joints[3].link_radius_m = 0.4;
  EXPECT_THAT(outcome_in(cell, launch).broken_limits, Contains(HasSubstr("link A4")));
}

TEST_F(RefereeOfAPlan, TheLauncherIsTheCells) {
  Cell moved = cell;
  moved.launcher->place_m.x() += 0.2;
  EXPECT_FALSE(outcome_in(moved, launch).valid);

  Cell weak = cell;
  weak.launcher->speeds_m_s = {1, launch.speed_m_s - 0.1};
  EXPECT_THAT(outcome_in(weak, launch).reason, HasSubstr("the launcher is asked for"));

  Cell of_one_speed = cell;
  of_one_speed.launcher->speeds_m_s = {launch.speed_m_s + 1, launch.speed_m_s + 1};
  EXPECT_FALSE(outcome_in(of_one_speed, launch).met);
}

TEST_F(RefereeOfAPlan, ABallMayNotPassThroughEvenAThinObstacle) {
  Cell with_pane = cell;
  with_pane.clearances.obstacles.push_back({"pane", {-1, 0.5, 0}, {1, 0.5001, 1}});
  EXPECT_THAT(outcome_in(with_pane, launch).reason,
              HasSubstr("the ball touches the obstacle 'pane'"));

  // The ball's radius is 2 cm.
  for (const auto& [above_apex_m, touches] : {std::pair{0.019, true}, {0.021, false}}) {
    Cell with_shelf = cell;
    const double shelf_m = plan.apex_m + above_apex_m;
    with_shelf.clearances.obstacles.push_back(
        {"shelf", {0.39, -1.51, shelf_m}, {0.41, -1.49, shelf_m + 0.001}});
    Referee referee(with_shelf);
    const Ruling ruling = referee.judge(request, plan.serve.plan.stroke, ball_at_hit(setup, plan));
    EXPECT_EQ(referee.outcome(ruling).reason,
              touches ? "the toss touches the obstacle 'shelf'" : "");
  }
}

// Without air, and on a table without friction, each arc is a parabola.
TEST(Referee, ReadsTheFlightsFiguresAsTheParabolasGiveThem) {
  Cell cell;
  cell.world.ball.drag_kg_m = cell.world.ball.magnus_kg = 0;
  cell.world.table.friction = cell.world.table.restitution_slope_s_m = 0;
  cell.world.table.restitution = 0.9;
  cell.world.racket.restitution = 1;
  cell.world.racket.restitution_drop_s_m = 0;
  cell.launcher = Launcher{{0, -1.5, 0}, {0, 10}};
  Referee referee(cell);
  const double impact_m_s = std::sqrt(2 * 9.81 * 0.3);
  const double time_s = (1 + 2 * 0.9) * impact_m_s / 9.81;
  const auto ruling_with = [&](const Goals& goals) {
    return referee.judge({{0, -1.5 + 3 * time_s}, Vec3::Zero(), goals},
                         {Vec3::UnitY(), {0, 1.5, 0}}, BallState{{0, -1.5, 0.32}});
  };
  const Outcome outcome = referee.outcome(ruling_with({}));
  ASSERT_TRUE(outcome.met) << outcome.reason;
  EXPECT_NEAR(outcome.speed_m_s, 3, 1e-9);
  EXPECT_NEAR(outcome.peak_m, 0.02 + 0.81 * 0.3, 1e-9);
  EXPECT_NEAR(outcome.next_bounce_m.y(), -1.5 + 3 * (time_s + 2 * 0.81 * impact_m_s / 9.81), 1e-7);
  EXPECT_EQ(outcome.length, "long");

  EXPECT_TRUE(
      ruling_with(
          {{"max_time_s", time_s + 1e-4}, {"min_speed_m_s", 2.99}, {"max_height_m", 0.2631}})
          .met());
  for (const Goals& missed :
       {Goals{{"max_time_s", time_s - 1e-4}}, Goals{{"min_time_s", time_s + 1e-4}},
        Goals{{"max_speed_m_s", 2.99}}, Goals{{"max_height_m", 0.2629}},
        Goals{{"max_net_clearance_m", 0.01}}, Goals{{"length", "half-long"}}}) {
    const Ruling ruling = ruling_with(missed);
    EXPECT_TRUE(ruling.valid() && !ruling.met()) << goals_in_words(missed);
  }
}

}  // namespace
}  // namespace ttserve

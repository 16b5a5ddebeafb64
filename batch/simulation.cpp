#include "batch/simulation.hpp"

#include <fmt/format.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>

#include "batch/batch.hpp"
#include "batch/stored_serves.hpp"
#include "judge/obstacles.hpp"
#include "judge/plan_referee.hpp"
#include "results/analysis/statistics.hpp"
#include "scenarios/differences.hpp"
#include "scenarios/text/words.hpp"
#include "sim/ball/rules.hpp"
#include "sim/interruption.hpp"

namespace ttserve {
namespace {

/// Fills one row from left to right. The first row makes the columns.
class SimulatedRow {
 public:
  SimulatedRow(SimulatedTable& table, std::size_t row) : table_(&table), row_(row) {}

  void number(std::string_view name, double value) { cell<double>(name) = value; }
  void count(std::string_view name, std::size_t value) {
    cell<std::int64_t>(name) = static_cast<std::int64_t>(value);
  }
  void flag(std::string_view name, bool value) { cell<std::int64_t>(name, true) = value ? 1 : 0; }
  void text(std::string_view name, std::string_view value) { cell<std::string>(name) = value; }

  /// A column for each axis, whose letter goes between the two parts of the name.
  void vector(std::string_view before, std::string_view after,
              const Eigen::Ref<const Eigen::VectorXd>& value) {
    for (Eigen::Index axis = 0; axis < value.size(); ++axis) {
      number(row_ == 0 ? fmt::format("{}{}{}", before, "xyz"[axis], after) : "", value[axis]);
    }
  }

 private:
  template <class Value>
  Value& cell(std::string_view name, bool is_flag = false) {
    if (row_ == 0) {
      table_->columns.push_back({std::string(name), std::vector<Value>(table_->rows), is_flag});
    }
    return std::get<std::vector<Value>>(table_->columns[column_++].values)[row_];
  }

  SimulatedTable* table_;
  std::size_t row_;
  std::size_t column_ = 0;
};

void add_flight(SimulatedRow& row, const Rollout& rollout) {
  const Vec3 unknown = Vec3::Constant(absent);
  const PathPoint net = rollout.net_crossing.value_or(PathPoint{absent, {unknown}});
  row.number("first_time_s", rollout.first_bounce ? rollout.first_bounce->time_s : absent);
  row.vector("first_", "_m", spot_of(rollout.first_bounce));
  row.number("landing_time_s", rollout.landing ? rollout.landing->time_s : absent);
  row.vector("landing_", "_m", spot_of(rollout.landing));
  row.number("net_time_s", net.time_s);
  row.number("net_x_m", net.state.position_m.x());
  row.number("net_z_m", net.state.position_m.z());
  row.number("net_clearance_m", rollout.net_clearance_m);
  row.vector("bounced_w", "_rad_s",
             rollout.first_bounce ? rollout.first_bounce->after.spin_rad_s : unknown);
}

std::size_t count_of(const SimulatedTable& table, std::string_view flag) {
  const auto column = std::find_if(table.columns.begin(), table.columns.end(),
                                   [&](const SimulatedColumn& one) { return one.name == flag; });
  if (column == table.columns.end()) {
    return 0;
  }
  const auto& flags = std::get<std::vector<std::int64_t>>(column->values);
  return std::count(flags.begin(), flags.end(), 1);
}

/// Adds no line if nothing was measured.
void summarise_misses(SimulatedTable& table, const char* name, const char* counted,
                      const std::vector<Vec2>& misses_m) {
  std::vector<double> distances_cm;
  Vec2 sum_cm = Vec2::Zero();
  double squares_cm2 = 0;
  for (const Vec2& miss_m : misses_m) {
    if (miss_m.allFinite()) {
      distances_cm.push_back(100 * miss_m.norm());
      sum_cm += 100 * miss_m;
      squares_cm2 += std::pow(distances_cm.back(), 2);
    }
  }
  if (distances_cm.empty()) {
    return;
  }
  const auto count = static_cast<double>(distances_cm.size());
  const Spread spread = spread_of(distances_cm);
  table.summary.push_back(
      fmt::format("{} over {} {}: median {:.2f} cm, P95 {:.2f} cm, RMS {:.2f} cm, bias x {:+.2f} "
                  "cm, y {:+.2f} cm",
                  name, distances_cm.size(), counted, spread.median, spread.p95,
                  std::sqrt(squares_cm2 / count), sum_cm.x() / count, sum_cm.y() / count));
}

/// Gives the landing less the target. A ball that is not struck cleanly has no flight. Counts
/// the motion in `narrowed` if it has lost some of its margin.
Vec2 add_played(SimulatedRow& row, PlanReferee& referee, const Plan& plan, int& narrowed) {
  const Vec3 unknown = Vec3::Constant(absent);
  const Ruling ruling = plan.valid()
                            ? referee.play(plan, {.serve_limits = false, .forgive_margins = true})
                            : Ruling{.fault = "it has no valid plan"};
  const Outcome outcome = plan.valid() ? referee.with(plan).outcome(ruling)
                                       : Outcome{.reason = std::string(ruling.fault)};
  narrowed += ruling.lost_margin ? 1 : 0;
  const Touch& touch = ruling.touch;
  const bool struck = touch.fault == TouchFault::none;
  const BallState ball = struck ? ruling.struck : BallState{unknown, unknown, unknown};
  const Rollout rollout = struck ? ruling.rollout : Rollout{};
  Vec2 miss_m = landing_miss_m(plan.target.landing_m, spot_of(rollout.landing));
  row.flag("valid", outcome.valid);
  row.text("reason", outcome.reason);
  row.flag("met", outcome.met);
  add_flight(row, rollout);
  row.number("landing_error_m", miss_m.norm());
  row.number("spin_error_rps", struck ? outcome.spin_error_rps : absent);
  row.vector("", "_m", ball.position_m);
  row.vector("v", "_m_s", ball.velocity_m_s);
  row.vector("w", "_rad_s", ball.spin_rad_s);
  row.vector("blade_normal_", "", struck ? touch.stroke.normal : unknown);
  row.vector("blade_v", "_m_s", struck ? touch.stroke.velocity_m_s : unknown);
  row.number("toss_vz_m_s", struck ? touch.ball.velocity_m_s.z() : absent);
  return miss_m;
}

std::string changes_between(const Method& planned, const Method& real) {
  std::vector<std::string> keys;
  for (const Difference& difference : differences(planned.resolved_json, real.resolved_json)) {
    if (shapes_a_serve(difference.key)) {
      keys.push_back(difference.key);
    }
  }
  return keys.empty() ? "Played in the cell that it was planned for"
                      : "Played with another " + listed(keys);
}

}  // namespace

SimulatedTable simulate_states(const PlanSetup& setup, std::span<const ObservedServe> states,
                               double velocity_delay_s, int threads) {
  const World& world = setup.world;
  const bool measured = std::any_of(states.begin(), states.end(), [](const ObservedServe& serve) {
    return serve.first_bounce_m.allFinite() || serve.landing_m.allFinite();
  });
  SimulatedTable table{.rows = states.size()};
  std::vector<Vec2> first_misses_m(states.size());
  std::vector<Vec2> landing_misses_m(states.size());
  const Interruption interruption;
  const auto fill = [&](std::size_t index) {
    interruption.check();
    const BallState start =
        without_velocity_delay(world.ball, states[index].start, velocity_delay_s);
    const Rollout rollout = roll_serve(world, start);
    std::string_view broken =
        broken_hit_point_rule(world.table, start.position_m, world.ball.radius_m);
    const std::vector<Box>& obstacles = setup.clearances.obstacles;
    const std::optional<ObstacleTouch> touch =
        flight_touches(world.ball, obstacles, start, rollout);
    const std::string fault =
        touch ? fmt::format("the ball touches the obstacle '{}'", obstacles[touch->obstacle].name)
              : std::string(describe(rollout.fault));
    if (broken.empty()) {
      broken = touch ? std::string_view(fault)
                     : broken_bounce_rule(rollout, setup.serve.rules.value_or(Game::singles));
    }
    first_misses_m[index] = spot_of(rollout.first_bounce) - states[index].first_bounce_m;
    landing_misses_m[index] = spot_of(rollout.landing) - states[index].landing_m;
    SimulatedRow row(table, index);
    row.count("state", index);
    row.flag("valid", fault.empty());
    row.text("reason", fault);
    row.flag("legal", broken.empty());
    row.text("broken_rule", broken);
    add_flight(row, rollout);
    if (measured) {
      row.number("first_error_m", first_misses_m[index].norm());
      row.number("landing_error_m", landing_misses_m[index].norm());
    }
  };
  if (!states.empty()) {
    fill(0);
    tbb::task_arena(threads > 0 ? std::min(threads, available_threads()) : available_threads())
        .execute([&] { tbb::parallel_for(std::size_t{1}, states.size(), fill); });
  }
  table.summary = {
      fmt::format("{} of {} states are valid serves", count_of(table, "valid"), table.rows)};
  summarise_misses(table, "First bounce error", "measured", first_misses_m);
  summarise_misses(table, "Landing error", "measured", landing_misses_m);
  return table;
}

SimulatedTable simulate_results(const std::string& file_and_method,
                                const std::optional<Scenario>& other,
                                const std::string& other_method,
                                const std::vector<std::string>& overrides) {
  const StoredServes stored(file_and_method);
  const Scenario scenario = stored.played_in(other, other_method, overrides);
  const Method& real = scenario.methods.front();
  stored.check_playable_in(real.setup);
  SimulatedTable table{.rows = stored.results.size(),
                       .warnings = stored.results.scenario().fit_warnings};
  if (!plans_full_motions(*stored.planned)) {
    table.warnings.push_back(stored.results.path() +
                             " has no full motions: its strokes are played as they are, whatever "
                             "the mount and the toss");
  }
  // The cell is the real one, and what counts as met is as it was asked.
  PlanSetup played = real.setup;
  played.serve.tolerance = stored.planned->serve.tolerance;
  played.serve.spin_at = stored.planned->serve.spin_at;
  played.serve.spin_frame = stored.planned->serve.spin_frame;
  PlanReferee referee(played, *stored.planned);
  std::vector<Vec2> misses_m(table.rows);
  int narrowed = 0;
  int remade = 0;
  for (std::size_t index = 0; index < table.rows; ++index) {
    Interruption().check();
    SimulatedRow row(table, index);
    row.count("case", stored.results.case_index(index));
    const Plan plan = stored.plan(index);
    remade += plan.motion_remade ? 1 : 0;
    misses_m[index] = add_played(row, referee, plan, narrowed);
  }
  if (narrowed > 0) {
    table.warnings.push_back(
        fmt::format("in {} of the cases the arm touches nothing, but keeps only part of its "
                    "margin; plan again in this cell for the whole",
                    narrowed));
  }
  if (remade > 0) {
    table.warnings.push_back(fmt::format("in {} of the cases {}", remade, remade_motion_words));
  }
  table.summary = {changes_between(stored.results.scenario().method(stored.method), real),
                   fmt::format("{} of {} cases are valid serves, and {} are met",
                               count_of(table, "valid"), table.rows, count_of(table, "met"))};
  summarise_misses(table, "Landing against the target", "cases", misses_m);
  return table;
}

}  // namespace ttserve

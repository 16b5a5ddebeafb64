#include "solvers/stroke/goal_rows.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "solvers/stroke/obstacle_gap.hpp"
#include "task/constraints/net_clearance.hpp"
#include "task/goals/height.hpp"

namespace ttserve::serve {
namespace {

/// Flies most of the way that the present pull gives, and lets a parabola cover the rest.
/// `time_left_s` is that of the parabola from a state, at a pull.
template <class TimeLeft>
Vector3<Jet> fly_until(const Ball& ball, JetState state, bool rough, const TimeLeft& time_left_s) {
  constexpr double share_flown = 0.85;
  constexpr double least_time_s = 1e-6;
  const Jet least_pull_m_s2 = ball.gravity_m_s2 / 4;  // Backspin can cancel gravity for a while.
  for (int round = rough ? 1 : 0;; ++round) {
    const Vector3<Jet> acceleration =
        flight_acceleration(ball, state.velocity_m_s, state.spin_rad_s);
    const Jet rest_s = time_left_s(state, std::max(-acceleration.z(), least_pull_m_s2));
    if (round == 2 || !(rest_s.value > least_time_s)) {
      return state.position_m + (state.velocity_m_s + acceleration * (rest_s * 0.5)) * rest_s;
    }
    fly_rk4(ball, state, rest_s * share_flown, round == 0 ? 3 : 1);
  }
}

Jet peak_m(const Ball& ball, const JetState& rebound, bool rough) {
  return fly_until(ball, rebound, rough,
                   [](const JetState& state, const Jet& pull_m_s2) {
                     return state.velocity_m_s.z() / pull_m_s2;
                   })
      .z();
}

Vector3<Jet> next_bounce_m(const World& world, const JetState& landing, bool rough) {
  JetState rebound = table_bounce(world.ball, world.table, landing);
  rebound.position_m.z() = world.ball.radius_m;
  return fly_until(world.ball, rebound, rough, [&](const JetState& state, const Jet& pull_m_s2) {
    const Jet& rise_m_s = state.velocity_m_s.z();
    const Jet height_m = state.position_m.z() - world.ball.radius_m;
    return (rise_m_s +
            sqrt(std::max(rise_m_s * rise_m_s + 2.0 * pull_m_s2 * height_m, Jet(1e-9)))) /
           pull_m_s2;
  });
}

/// Some of the figures, with the others absent.
FlightFigures<Jet> figures_at(const ServeProblem& problem, FlightEvent event,
                              const FlightSnapshot& at, bool rough) {
  const World& world = problem.world();
  switch (event) {
    case FlightEvent::hit:
      return {.speed_m_s = length(at.ball.velocity_m_s)};
    case FlightEvent::rebound:
      return {.peak_m = peak_m(world.ball, at.ball, rough)};
    case FlightEvent::net:
      return {.net_clearance_m =
                  constraints::cord_to_tangent_m(problem, at.ball) - world.ball.radius_m};
    case FlightEvent::landing: {
      const Vector3<Jet> next_m = next_bounce_m(world, at.ball, rough);
      return {.next_x_m = next_m.x(), .next_y_m = next_m.y()};
    }
    default:
      return {.time_s = at.flight_time_s};
  }
}

/// The event whose figures give a row its value, found by trying each with the others absent.
FlightEvent event_of(const GoalRow& row) {
  const std::array<std::pair<FlightEvent, FlightFigures<Jet>>, 4> trials{
      {{FlightEvent::hit, {.speed_m_s = 0}},
       {FlightEvent::rebound, {.peak_m = 0}},
       {FlightEvent::net, {.net_clearance_m = 0}},
       {FlightEvent::landing, {.next_x_m = 0, .next_y_m = 0}}}};
  for (const auto& [event, figures] : trials) {
    if (!std::isnan(
            row.goal->margins(figures, Table{}, row.goal->range.lowest)[row.margin].value)) {
      return event;
    }
  }
  return FlightEvent::end;
}

struct GoalTable {
  GoalTable() {
    for (std::size_t place = 0; place < all_goals().size(); ++place) {
      for (int margin = 0; margin < all_goals()[place]->margin_count; ++margin) {
        rows.push_back({all_goals()[place], place, margin});
        events.push_back(event_of(rows.back()));
      }
    }
  }

  std::vector<GoalRow> rows;
  std::vector<FlightEvent> events;
};

const GoalTable& goal_table() {
  static const GoalTable table;
  return table;
}

}  // namespace

std::span<const GoalRow> goal_rows() { return goal_table().rows; }

void write_goal_rows(const ServeProblem& problem, FlightEvent event, const FlightSnapshot& at,
                     const RowWriter& write) {
  const ServeRequest& request = problem.request();
  const GoalTable& table = goal_table();
  const int first = first_goal_row(problem);
  std::optional<FlightFigures<Jet>> figures;
  for (int index = 0; index < std::ssize(table.rows); ++index) {
    if (table.events[index] != event) {
      continue;
    }
    const auto& [goal, place, margin] = table.rows[index];
    Jet value = not_imposed;
    if (const double bound = request.goals[place]; !std::isnan(bound)) {
      if (!figures) {
        figures = figures_at(problem, event, at, write.rough);
      }
      value = goal->margins(*figures, problem.world().table, bound)[margin];
    }
    write(first + index,
          value.value == not_imposed ? value : (value - goal->room) * (1 / goal->scale));
  }
  if (event == FlightEvent::hit || event == FlightEvent::rebound) {
    write(first_obstacle_row(problem) + (event == FlightEvent::hit ? 0 : 1),
          request.obstacles.empty()
              ? Jet(not_imposed)
              : obstacle_gap_m(problem.world().ball, at.ball, request.obstacles));
  }
}

Goals with_ceiling(Goals goals, const ServeOptions& options) {
  const auto lifts_ceiling = [&](const GoalRow& row) {
    return row.goal->may_need_a_high_ball && !std::isnan(goals[row.place]);
  };
  if (options.form && !options.return_stroke && std::ranges::none_of(goal_rows(), lifts_ceiling)) {
    goals.set(goals::max_height.name, options.form->ceiling_m);
  }
  return goals;
}

std::vector<Box> obstacles_to_flight(const World& world, std::span<const Box> obstacles) {
  constexpr double beside_table_m = 1.5;
  const Eigen::Array2d corner_m(world.table.width_m / 2 + beside_table_m,
                                world.table.length_m / 2 + beside_table_m);
  std::vector<Box> near;
  std::ranges::copy_if(obstacles, std::back_inserter(near), [&](const Box& box) {
    return box.stops_ball && box.max_m.z() > 0 && (box.min_m.head<2>().array() < corner_m).all() &&
           (box.max_m.head<2>().array() > -corner_m).all();
  });
  return near;
}

}  // namespace ttserve::serve

#include "judge/trace.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sim/ball/arc.hpp"
#include "sim/ball/impact.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

enum TraceEvent { at_launch, at_apex, at_hit, at_first_bounce, at_net, at_landing, at_next_bounce };

constexpr double max_trace_rate_hz = 1e5;

PathPoint next_contact(const World& world, const PathPoint& start) {
  constexpr double longest_hop_s = 10;
  Arc hop(world.ball, {0, start.state}, world.ball.radius_m, longest_hop_s);
  while (hop.advance()) {
  }
  return hop.end() == Arc::End::contact
             ? PathPoint{start.time_s + hop.to().time_s,
                         table_bounce(world.ball, world.table, hop.to().state)}
             : start;
}

}  // namespace

std::vector<BallState> ball_of(const PlanSetup& setup, const TracedServe& serve,
                               std::span<const double> times_s) {
  const Ball& ball = setup.world.ball;
  const PathPoint& hit = serve.events[at_hit];
  const PathPoint& apex = serve.events[at_apex];
  std::optional<TossFlight> toss;
  if (!setup.serve.return_stroke) {
    toss.emplace(ball, Toss{setup.toss.launch_height_m}, apex.state.position_m);
  }
  std::vector<BallState> balls;
  balls.reserve(times_s.size());
  std::vector<double> after_hit_s;
  for (const double time_s : times_s) {
    if (time_s >= hit.time_s) {
      after_hit_s.push_back(time_s - hit.time_s);
    } else {
      balls.push_back(toss ? toss->at(time_s - apex.time_s)
                           : flown(ball, serve.touch.ball, time_s - hit.time_s));
    }
  }
  const std::vector<BallState> flight =
      bouncing_flight(setup.world, hit.state, toss ? 2 : 1, after_hit_s);
  balls.insert(balls.end(), flight.begin(), flight.end());
  return balls;
}

Tracer::Tracer(const PlanSetup& setup, double rate_hz)
    : setup_(setup), rate_hz_(rate_hz), referee_(setup) {
  if (!(rate_hz >= 1 && rate_hz <= max_trace_rate_hz)) {
    throw InputError(fmt::format("the rate of a trace must be from 1 to {:.0f} Hz, not {}",
                                 max_trace_rate_hz, rate_hz));
  }
}

std::vector<TraceColumn> Tracer::columns() const {
  std::vector<TraceColumn> columns{{"time_s", "s"},
                                   {"ball_position_m", "m", 3},
                                   {"ball_velocity_m_s", "m/s", 3},
                                   {"ball_spin_rad_s", "rad/s", 3}};
  if (setup_.arm) {
    const std::size_t joints = setup_.robot.robot.size();
    columns.insert(columns.end(), {{"racket_position_m", "m", 3},
                                   {"racket_normal", "1", 3},
                                   {"racket_velocity_m_s", "m/s", 3},
                                   {"q_rad", "rad", joints},
                                   {"dq_rad_s", "rad/s", joints}});
  }
  return columns;
}

TracedServe Tracer::play(const Plan& plan) {
  if (!plan.valid()) {
    throw InputError("a plan that is not valid has no trace: " +
                     (plan.serve.outcome.valid ? plan.arm->outcome : plan.serve.outcome).reason);
  }
  const Ruling ruling = referee_.play(plan, Scrutiny::of_blade());
  const Rollout& rollout = ruling.rollout;
  if (ruling.touch.fault != TouchFault::none || !rollout.landing) {
    throw InputError(fmt::format("the plan is stored as valid, but {}", ruling.fault));
  }
  // The touch of a swing or a stroke has no time of its own.
  const double meant_s = plan.arm ? plan.arm->plan.motion.hit_time_s() : 0;
  const double hit_s = plans_full_motions(setup_) ? ruling.touch.time_s : meant_s;
  const Vec3 unknown = Vec3::Constant(absent);
  TracedServe serve{.touch = ruling.touch};
  auto& events = serve.events;
  events.fill({absent, {unknown, unknown, unknown}});
  if (!setup_.serve.return_stroke) {
    const Launch launch = launch_of(setup_, plan);
    const Vec3 from_m(plan.hit_point_m.x(), plan.hit_point_m.y(), setup_.toss.launch_height_m);
    events[at_launch] = {launch.time_s, {from_m, Vec3::UnitZ() * launch.speed_m_s}};
    const Vec3 top_m(from_m.x(), from_m.y(), apex_of_m(setup_.world.ball, events[at_launch].state));
    const TossFlight rise(setup_.world.ball, {from_m.z()}, top_m);
    events[at_apex] = {launch.time_s + rise.launch_to_hit_s(), {top_m}};
  }
  events[at_hit] = {hit_s, ruling.struck};
  if (rollout.first_bounce) {
    events[at_first_bounce] = {hit_s + rollout.first_bounce->time_s, rollout.first_bounce->after};
  }
  if (rollout.net_crossing) {
    events[at_net] = {hit_s + rollout.net_crossing->time_s, rollout.net_crossing->state};
  }
  events[at_landing] = {hit_s + rollout.landing->time_s, rollout.landing->after};
  events[at_next_bounce] = next_contact(setup_.world, events[at_landing]);

  serve.first_tick =
      static_cast<std::int64_t>(std::floor(std::fmin(events[at_launch].time_s, 0) * rate_hz_));
  const auto last_tick =
      static_cast<std::int64_t>(std::floor(events[at_next_bounce].time_s * rate_hz_));
  serve.samples = last_tick - serve.first_tick + 1;
  return serve;
}

void Tracer::sample(const Plan& plan, const TracedServe& serve, std::span<TraceColumn> columns) {
  std::vector<double> times_s(serve.samples);
  for (std::size_t row = 0; row < serve.samples; ++row) {
    times_s[row] =
        static_cast<double>(serve.first_tick + static_cast<std::int64_t>(row)) / rate_hz_;
  }
  const std::vector<BallState> balls = ball_of(setup_, serve, times_s);
  const ArmModel* arm = setup_.arm ? &referee_.with(plan).arm() : nullptr;
  // A swing ends at the hit.
  const double last_joints_s = plans_full_motions(setup_) ? unbounded : serve.events[at_hit].time_s;
  for (TraceColumn& column : columns) {
    column.values.resize(column.values.size() + serve.samples * column.width);
  }
  for (std::size_t row = 0; row < serve.samples; ++row) {
    const double time_s = times_s[row];
    const BallState& ball = balls[row];
    auto column = columns.begin();
    const auto add = [&](const auto& values) {
      std::copy_n(values.data(), values.size(),
                  column->values.end() -
                      static_cast<std::ptrdiff_t>((serve.samples - row) * column->width));
      ++column;
    };
    add(std::array{time_s});
    add(ball.position_m);
    add(ball.velocity_m_s);
    add(ball.spin_rad_s);
    if (arm == nullptr) {
      continue;
    }
    JointState joints = plan.arm->plan.motion.at(time_s);
    if (time_s > last_joints_s) {
      joints.q_rad.setConstant(absent);
      joints.dq_rad_s.setConstant(absent);
    }
    const RacketState racket = racket_state(*arm, joints.q_rad, joints.dq_rad_s);
    add(racket.position_m);
    add(racket.normal);
    add(racket.velocity_m_s);
    add(joints.q_rad);
    add(joints.dq_rad_s);
  }
}

}  // namespace ttserve

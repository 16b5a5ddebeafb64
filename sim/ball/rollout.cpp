#include "sim/ball/rollout.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/arc.hpp"
#include "sim/ball/impact.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr double longest_arc_s = 10;

Arc arc_to_table(const Ball& ball, const PathPoint& start) {
  return {ball, start, ball.radius_m, start.time_s + longest_arc_s};
}

PathPoint rebound(const World& world, const PathPoint& contact) {
  return {contact.time_s, table_bounce(world.ball, world.table, contact.state)};
}

bool over_table(const Table& table, const Vec3& point_m) {
  return std::abs(point_m.x()) <= table.width_m / 2 && std::abs(point_m.y()) <= table.length_m / 2;
}

/// From the nearest point of the net, an upright rectangle without thickness.
Vec3 offset_from_net(const Table& table, const Vec3& point_m) {
  const double reach_m = table.width_m / 2 + table.net_overhang_m;
  return point_m - Vec3(std::clamp(point_m.x(), -reach_m, reach_m), 0,
                        std::clamp(point_m.z(), 0.0, table.net_height_m));
}

/// Follows a ball from contact to contact, and keeps the first fault.
class Umpire {
 public:
  Umpire(const World& world, const BallState& start) : world_(world), ball_{0, start} {
    rollout_.fault = Fault::none;
  }

  Rollout serve() {
    rollout_.first_bounce = next_contact();
    if (!rollout_.first_bounce) {
      return rollout_;
    }
    const Vec3& bounce_m = ball_.state.position_m;
    call_if(!over_table(world_.table, bounce_m), Fault::first_bounce_off_table);
    call_if(bounce_m.y() >= 0, Fault::first_bounce_past_net);
    return land();
  }

  Rollout land() {
    rollout_.landing = next_contact();
    const Vec3& landing_m = ball_.state.position_m;
    call_if(!over_table(world_.table, landing_m), Fault::lands_off_table);
    call_if(landing_m.y() <= 0, Fault::lands_short);
    return rollout_;
  }

 private:
  void call_if(bool broken, Fault fault) {
    if (broken && rollout_.fault == Fault::none) {
      rollout_.fault = fault;
    }
  }

  std::optional<Contact> next_contact() {
    Arc arc = arc_to_table(world_.ball, ball_);
    while (arc.advance()) {
      watch_underside(arc);
      watch_net(arc);
    }
    if (arc.end() != Arc::End::contact) {
      call_if(true, arc.end() == Arc::End::diverged ? Fault::bad_state : Fault::no_bounce);
      return std::nullopt;
    }
    ball_ = rebound(world_, arc.to());
    return Contact{ball_.time_s, arc.to().state, ball_.state};
  }

  /// A ball struck from below the table's level must rise past it before it is over the table.
  void watch_underside(const Arc& arc) {
    const auto height = [this](const BallState& ball) {
      return ball.position_m.z() - world_.ball.radius_m;
    };
    if (height(arc.from().state) < 0) {
      const PathPoint last_below =
          height(arc.to().state) > 0 ? arc.locate(height, arc.from(), arc.to()) : arc.to();
      call_if(over_table(world_.table, arc.from().state.position_m) ||
                  over_table(world_.table, last_below.state.position_m),
              Fault::under_table);
    }
  }

  void watch_net(const Arc& arc) {
    const auto along = [](const BallState& ball) { return ball.position_m.y(); };
    if (!rollout_.net_crossing && (along(arc.from().state) < 0) != (along(arc.to().state) < 0)) {
      rollout_.net_crossing = arc.locate(along, arc.from(), arc.to());
    }
    const auto receding = [this](const BallState& ball) {
      return offset_from_net(world_.table, ball.position_m).dot(ball.velocity_m_s);
    };
    if (std::isnan(rollout_.net_clearance_m)) {
      measure_gap(arc.from());
    }
    if (receding(arc.from().state) < 0 && receding(arc.to().state) >= 0) {
      measure_gap(arc.locate(receding, arc.from(), arc.to()));
    }
    measure_gap(arc.to());
  }

  void measure_gap(const PathPoint& point) {
    const double gap_m =
        offset_from_net(world_.table, point.state.position_m).norm() - world_.ball.radius_m;
    if (!(gap_m >= rollout_.net_clearance_m)) {
      rollout_.net_clearance_m = gap_m;
    }
    call_if(gap_m < 0, Fault::touches_net);
  }

  const World& world_;
  PathPoint ball_;
  Rollout rollout_;
};

/// Appends the states at those of the times that the arc covers.
void sample_arc(Arc& arc, std::span<const double> times_s, std::vector<BallState>& states) {
  while (states.size() < times_s.size() && arc.advance()) {
    while (states.size() < times_s.size() && times_s[states.size()] <= arc.to().time_s) {
      states.push_back(arc.at(times_s[states.size()]).state);
    }
  }
}

std::vector<BallState> sample_at_times(const World& world, const BallState& start, int contacts,
                                       std::span<const double> times_s, double tolerance) {
  if (!std::is_sorted(times_s.begin(), times_s.end()) || (!times_s.empty() && times_s[0] < 0)) {
    throw InputError("the times of a flight must ascend from 0");
  }
  std::vector<BallState> states;
  states.reserve(times_s.size());
  PathPoint ball{0, start};
  for (int contact = 0; states.size() < times_s.size(); ++contact) {
    const double floor_m = contact < contacts ? world.ball.radius_m : -unbounded;
    Arc arc(world.ball, ball, floor_m, times_s.back(), tolerance);
    sample_arc(arc, times_s, states);
    if (arc.end() != Arc::End::contact) {
      break;
    }
    ball = rebound(world, arc.to());
  }
  const Vec3 unknown = Vec3::Constant(absent);
  states.resize(times_s.size(), {unknown, unknown, unknown});
  return states;
}

}  // namespace

std::string_view describe(Fault fault) {
  switch (fault) {
    case Fault::none:
      break;
    case Fault::bad_state:
      return "the ball's state is not finite or not physical";
    case Fault::under_table:
      return "the ball is under the table's surface";
    case Fault::no_bounce:
      return "the ball never comes down on the table's plane";
    case Fault::first_bounce_off_table:
      return "the first bounce misses the table";
    case Fault::first_bounce_past_net:
      return "the first bounce is past the net";
    case Fault::touches_net:
      return "the ball touches the net";
    case Fault::lands_short:
      return "the ball lands short of the net";
    case Fault::lands_off_table:
      return "the ball lands off the table";
  }
  return {};
}

Rollout roll_serve(const World& world, const BallState& start) {
  return Umpire(world, start).serve();
}

Rollout roll_return(const World& world, const BallState& start) {
  return Umpire(world, start).land();
}

std::vector<PathPoint> sample_path(const World& world, const BallState& start, int contacts,
                                   double step_s) {
  if (!(step_s > 0)) {
    throw InputError("the time step of a path must be above 0");
  }
  std::vector<PathPoint> path{{0, start}};
  std::int64_t tick = 1;
  for (int contact = 0; contact < contacts; ++contact) {
    Arc arc = arc_to_table(world.ball, path.back());
    while (arc.advance()) {
      for (; static_cast<double>(tick) * step_s < arc.to().time_s; ++tick) {
        path.push_back(arc.at(static_cast<double>(tick) * step_s));
      }
    }
    if (arc.end() != Arc::End::contact) {
      break;
    }
    path.push_back(rebound(world, arc.to()));
  }
  return path;
}

std::vector<BallState> bouncing_flight(const World& world, const BallState& start, int contacts,
                                       std::span<const double> times_s) {
  return sample_at_times(world, start, contacts, times_s, Arc::default_tolerance);
}

std::vector<BallState> reference_flight(const Ball& ball, const BallState& start,
                                        std::span<const double> times_s) {
  constexpr double tolerance = 1e-14;
  return sample_at_times({ball, {}, {}}, start, 0, times_s, tolerance);
}

}  // namespace ttserve

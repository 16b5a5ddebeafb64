#include "scenarios/checks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sim/ball/rules.hpp"
#include "sim/input_error.hpp"
#include "solvers/combined/toss_choice.hpp"

namespace ttserve {
namespace {

/// Faster than the strongest players spin a ball.
constexpr double unheard_of_spin_rps = 250;

void check_ball(const Ball& ball, const Findings& findings) {
  const Ball usual;
  const double size = ball.radius_m / usual.radius_m;
  const double drag_ratio = ball.drag_kg_m / (usual.drag_kg_m * size * size);
  if (drag_ratio > 3) {
    findings.warn("ball.drag_kg_m",
                  fmt::format("{} is {:.0f} times the drag of a ball in air; the paper's 3.8e-3 is "
                              "a misprint of 3.8e-4",
                              ball.drag_kg_m, drag_ratio));
  }
  // At a spin ratio of 1, which a serve reaches.
  const double magnus_kg = ball.magnus_kg / (1 + ball.magnus_saturation);
  const double magnus_ratio = magnus_kg / (usual.magnus_kg * size * size * size);
  if (magnus_ratio > 5) {
    findings.warn(
        "ball.magnus_kg",
        fmt::format("{} gives {:.0f} times the lift of the usual {}; it multiplies a spin in rad/s",
                    ball.magnus_kg, magnus_ratio, usual.magnus_kg));
  }
  // At a spin ratio of a half. The saturation was probably fitted with a far larger coefficient.
  const double saturated_kg = ball.magnus_kg / (1 + ball.magnus_saturation / 2);
  if (ball.magnus_saturation > 0 && ball.magnus_kg > 0 &&
      saturated_kg < usual.magnus_kg * size * size * size / 2) {
    findings.warn("ball.magnus_kg",
                  "with this ball.magnus_saturation hardly any lift is left: the two hold only "
                  "together, and a constant coefficient needs a saturation of 0");
  }
}

void check_impacts(const World& world, const Findings& findings) {
  // At 0.4 the ball leaves rolling, and at twice that it keeps all of its energy.
  if (world.racket.tangential_kg > 0.8 * world.ball.mass_kg) {
    findings.warn("racket.tangential_kg",
                  "above 0.8 times ball.mass_kg, a slow impact adds energy to the ball");
  }
  if (world.table.restitution_slope_s_m > 0) {
    findings.warn("table.restitution_slope_s_m",
                  "restitution now rises with speed; on a real table this slope is negative");
  }
}

void check_hit_point(const PlanSetup& setup, const Findings& findings) {
  const Vec3& hit_m = setup.serve.hit_point_m;
  if (hit_m.z() <= setup.world.ball.radius_m) {
    findings.fail("serve.hit_point_m",
                  fmt::format("z = {} puts the ball on or under the table; z is the height of its "
                              "centre above the playing surface, and must exceed {}",
                              hit_m.z(), setup.world.ball.radius_m));
  }
  if (hit_m.y() >= 0) {
    findings.fail("serve.hit_point_m",
                  fmt::format("y = {} is on the receiver's side of the net; the origin is the "
                              "table's centre, and the server is at y < 0",
                              hit_m.y()));
  }
  if (setup.serve.return_stroke) {
    return;
  }
  const Table& table = setup.world.table;
  if (setup.serve.rules && broken_hit_point_rule(table, hit_m, 0).empty() &&
      !broken_hit_point_rule(table, hit_m, setup.world.ball.radius_m).empty()) {
    findings.warn("serve.hit_point_m",
                  "part of the ball is over the table, so no serve from here is legal");
  }
  try {
    [[maybe_unused]] const TossFlight toss(setup.world.ball, setup.toss, hit_m);
  } catch (const InputError& error) {
    findings.fail(setup.toss.launch_speed_m_s ? "toss.launch_speed_m_s" : "toss.launch_height_m",
                  error.what());
  }
}

bool has_full_motion(const PlanSetup& setup) {
  return setup.arm && setup.arm->motion == MotionKind::full;
}

/// Within the joint planner's ranges there must be a toss, and under rules a legal one.
void check_joint_ranges(const PlanSetup& setup, const Findings& findings) {
  Vec3 hit_m = setup.serve.hit_point_m;
  const Bounds heights_m = setup.serve.hit_height_m.value_or(Bounds{hit_m.z(), hit_m.z()});
  if (heights_m.lowest <= setup.world.ball.radius_m) {
    findings.fail("serve.hit_height_m",
                  fmt::format("{} puts the ball on or under the table; it must exceed {}",
                              heights_m.lowest, setup.world.ball.radius_m));
  }
  // If any toss will do, the highest one to the lowest hit does. Without a range the apex is that
  // of the toss to the hit point.
  const double apex_m = setup.toss.apex_m
                            ? setup.toss.apex_m->highest
                            : TossFlight(setup.world.ball, setup.toss, hit_m).apex_height_m();
  hit_m.z() = heights_m.lowest;
  const Toss toss{setup.toss.launch_height_m, apex_m - hit_m.z()};
  const char* key = setup.toss.apex_m ? "toss.apex_m" : "serve.hit_height_m";
  std::string_view rule;
  try {
    const TossFlight flight(setup.world.ball, toss, hit_m);
    // The hit point's own rules are no matter of the ranges.
    if (setup.serve.rules && broken_hit_point_rule(setup.world.table, hit_m, 0).empty()) {
      rule = broken_toss_rule(setup.world.table, flight, 0);
    }
  } catch (const InputError& error) {
    findings.fail(key, fmt::format("the ranges allow no toss: at best {}", error.what()));
  }
  if (!rule.empty()) {
    findings.fail(key, fmt::format("serve.rules asks for legal serves, but at best {}", rule));
  }
}

void check_planner(const PlanSetup& setup, const Findings& findings) {
  if (setup.serve.planner == PlannerKind::joint) {
    if (!has_full_motion(setup)) {
      findings.fail(
          "serve.planner",
          R"("joint" plans the stroke with the arm, so it needs arm.motion "full"; without that, take "two-stage")");
    }
    if (setup.serve.return_stroke) {
      findings.fail("serve.planner", R"("joint" plans serves; for a return, take "two-stage")");
    }
    if (setup.serve.hit_height_m || setup.toss.apex_m) {
      check_joint_ranges(setup, findings);
    }
  }
  if (setup.replan && setup.replan->lead_s) {
    if (!has_full_motion(setup)) {
      findings.fail("replan.lead_s",
                    R"(it corrects a running motion, so it needs arm.motion "full")");
    }
    if (setup.serve.return_stroke) {
      findings.fail("replan.lead_s", "it scatters a toss, and a return has none");
    }
  }
}

void check_obstacles(const std::vector<Box>& obstacles, const Findings& findings) {
  for (const Box& box : obstacles) {
    if ((box.min_m.array() > box.max_m.array()).any()) {
      findings.fail("clearances.obstacles",
                    fmt::format("in box {} (from 0), min_m must not exceed max_m along any axis",
                                &box - obstacles.data()));
    }
  }
}

/// The joint planner keeps its toss under an obstacle, where its ranges let it.
void check_room_for_toss(const PlanSetup& setup, const Findings& findings) {
  const double free_m = combined::highest_free_apex_m(setup, setup.serve.hit_point_m.head<2>());
  if (free_m == unbounded || setup.serve.return_stroke) {
    return;
  }
  double apex_m = TossFlight(setup.world.ball, setup.toss, setup.serve.hit_point_m).apex_height_m();
  if (setup.serve.planner == PlannerKind::joint) {
    const combined::TossChoice tosses = combined::toss_choice_of(setup);
    apex_m = std::min(tosses.apex_m.highest, tosses.hit_height_m.highest + tosses.fall_m.highest);
  }
  if (apex_m > free_m) {
    findings.warn("clearances.obstacles",
                  fmt::format("one is in the way of the toss, which rises to {:.3g} m but has room "
                              "only up to {:.3g} m",
                              apex_m, free_m));
  }
}

/// Targets among which are the extremes of them all.
std::vector<Target> outermost_targets(const Targets& targets) {
  std::vector<Target> outermost;
  if (const auto* grid = std::get_if<TargetGrid>(&targets.source)) {
    for (const Vec3& spin_rps : grid->spins_rps) {
      outermost.push_back({targets.at(0).landing_m, spin_rps});
    }
    outermost.push_back(targets.at(targets.size() - 1));
  } else if (const auto* random = std::get_if<RandomTargets>(&targets.source)) {
    for (const int end : {0, 1}) {
      outermost.push_back({{random->x_m[end], random->y_m[end]}, {random->max_spin_rps, 0, 0}});
    }
  }
  return outermost;
}

bool is_off_far_half(const Table& table, const Target& target) {
  const Vec2& at_m = target.landing_m;
  return std::abs(at_m.x()) > table.width_m / 2 || at_m.y() < 0 || at_m.y() > table.length_m / 2;
}

void warn_of_odd_targets(const std::vector<Target>& targets, const Table& table,
                         const Findings& findings) {
  const auto off = std::find_if(targets.begin(), targets.end(), [&](const Target& target) {
    return is_off_far_half(table, target);
  });
  if (off != targets.end()) {
    findings.warn(
        "targets",
        fmt::format("({}, {}) is off the receiver's half, where x is within {} m of 0 "
                    "and y is from 0 to {} m",
                    off->landing_m.x(), off->landing_m.y(), table.width_m / 2, table.length_m / 2));
  }
  const auto fast = std::find_if(targets.begin(), targets.end(), [](const Target& target) {
    return target.spin_rps.norm() > unheard_of_spin_rps;
  });
  if (fast != targets.end()) {
    findings.warn("targets", fmt::format("a spin of {:.0f} rps is beyond any player; the unit is "
                                         "turns per second, not rad/s or rpm",
                                         fast->spin_rps.norm()));
  }
}

}  // namespace

void check_setup(const PlanSetup& setup, const Findings& findings) {
  check_ball(setup.world.ball, findings);
  check_impacts(setup.world, findings);
  check_hit_point(setup, findings);
  check_planner(setup, findings);
  check_obstacles(setup.clearances.obstacles, findings);
  check_room_for_toss(setup, findings);
  if (2 * setup.serve.edge_margin_m >=
      std::min(setup.world.table.width_m, setup.world.table.length_m / 2)) {
    findings.fail("serve.edge_margin_m", "it must leave some of each half to bounce on");
  }
}

void check_on_far_half(const Table& table, const Target& target, const std::string& where) {
  check_target(target, where);
  check_lone_request(table, target, where);
}

void check_lone_request(const Table& table, const Request& request, const std::string& where) {
  check_request(request, where);
  const Target target = request.target();
  if (is_off_far_half(table, target)) {
    throw InputError(
        fmt::format("{} {} {} is out of reach: it is off the receiver's half of the table, "
                    "where X runs from {} to {} m and Y from 0 to {} m",
                    where, target.landing_m.x(), target.landing_m.y(), -table.width_m / 2,
                    table.width_m / 2, table.length_m / 2));
  }
}

void check_targets(const Targets& targets, const Table& table, const Findings& findings) {
  if (const auto* grid = std::get_if<TargetGrid>(&targets.source)) {
    const double count = static_cast<double>(grid->x.count) * static_cast<double>(grid->y.count) *
                         static_cast<double>(grid->spins_rps.size());
    if (count > max_cases) {
      findings.fail("targets.grid",
                    fmt::format("{} cases are more than the limit of {}", count, max_cases));
    }
  }
  if (const auto* list = std::get_if<std::vector<Target>>(&targets.source)) {
    warn_of_odd_targets(*list, table, findings);
  } else {
    warn_of_odd_targets(outermost_targets(targets), table, findings);
  }
}

}  // namespace ttserve

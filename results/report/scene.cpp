#include "results/report/scene.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "judge/referee.hpp"
#include "judge/validation.hpp"
#include "results/lists.hpp"
#include "results/planned_toss.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/ball/sliding.hpp"
#include "sim/robot/kinematics.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

using nlohmann::json;

constexpr double frame_s = 0.01;

/// Evenly spaced times with both ends, a frame apart unless that would make too many.
Eigen::VectorXd frame_times(double from_s, double to_s) {
  constexpr double most_frames = 500;
  const double steps = std::clamp(std::ceil((to_s - from_s) / frame_s), 1.0, most_frames);
  return Eigen::VectorXd::LinSpaced(static_cast<int>(steps) + 1, from_s, to_s);
}

bool is_drawable(const Motion& motion) {
  return motion.intervals() > 0 && motion.time_s.allFinite() && motion.q_rad.allFinite() &&
         motion.dq_rad_s.allFinite() && motion.ddq_rad_s2.allFinite();
}

/// A ball as the racket meets it.
struct StruckBall {
  BallState before;
  Stroke stroke;
};

/// What a motion really does to the ball that was meant, as the validation sees it. Nothing if the
/// racket misses it.
std::optional<StruckBall> struck_by_motion(const PlanSetup& setup, const ArmModel& arm,
                                           const Motion& motion, StruckBall meant) {
  if (setup.robot.contact == BladeContact::face) {
    const Touch touch =
        Referee(cell_of(setup))
            .judge({}, motion,
                   launch_of(setup, {.hit_point_m = meant.before.position_m}, motion.hit_time_s()),
                   Scrutiny::of_blade())
            .touch;
    return touch.fault == TouchFault::missed ? std::nullopt
                                             : std::optional(StruckBall{touch.ball, touch.stroke});
  }
  const RacketState racket =
      racket_state(arm, motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node));
  if (!((racket.position_m - meant.before.position_m).norm() <= setup.clearances.blade_radius_m)) {
    return std::nullopt;
  }
  meant.before.position_m = racket.position_m;
  return StruckBall{meant.before, reached_stroke(*setup.arm, racket, meant.stroke)};
}

json ball_scene(const PlanSetup& setup, const Vec3& hit_point_m, const StruckBall& hit) {
  json times_s = json::array();
  json positions_m = json::array();
  const auto add = [&](double time_s, const BallState& ball) {
    times_s.push_back(time_s);
    positions_m.push_back(as_list(ball.position_m));
  };
  if (const auto toss = surroundings(setup, hit_point_m).toss) {
    const Eigen::VectorXd times = frame_times(-toss->launch_to_hit_s(), 0);
    for (const double time_s : times.head(times.size() - 1)) {
      add(time_s, toss->at(time_s));
    }
  }
  json onward_m = json::array();
  const auto& [before, stroke] = hit;
  if (stroke.normal.allFinite() && stroke.velocity_m_s.allFinite()) {
    const int contacts = setup.serve.return_stroke ? 1 : 2;
    const std::vector<PathPoint> path =
        sample_path(setup.world, strike_or_slide(setup.world, before, stroke), contacts, frame_s);
    for (const PathPoint& point : path) {
      add(point.time_s, point.state);
    }
    for (const PathPoint& point : sample_path(setup.world, path.back().state, 1, frame_s)) {
      onward_m.push_back(as_list(point.state.position_m));
    }
  } else {
    add(0, before);
  }
  return {{"radius_m", setup.world.ball.radius_m},
          {"time_s", times_s},
          {"position_m", positions_m},
          {"onward_m", onward_m}};
}

/// The shapes that the referee judges: the base's in the world, and a link's in its own frame. A
/// box is its eight corners, with x changing fastest.
json hull_scene(const ArmModel::Hull& hull) {
  json capsules = json::array();
  for (const Capsule& capsule : hull.capsules) {
    capsules.push_back({{"from_m", as_list(capsule.from_m)},
                        {"to_m", as_list(capsule.to_m)},
                        {"radius_m", capsule.radius_m}});
  }
  json boxes_m = json::array();
  for (const OrientedBox& box : hull.boxes) {
    const Eigen::AlignedBox3d own(-box.size_m / 2, box.size_m / 2);
    json& corners_m = boxes_m.emplace_back(json::array());
    for (int corner = 0; corner < 8; ++corner) {
      corners_m.push_back(as_list(
          Vec3(box.pose * own.corner(static_cast<Eigen::AlignedBox3d::CornerType>(corner)))));
    }
  }
  return {{"capsules", capsules}, {"boxes_m", boxes_m}};
}

/// The chain runs from the base through each link's origin and the flange to the racket's centre.
json arm_scene(const ArmModel& arm, const Motion& motion, const Clearances& clearances) {
  const Eigen::VectorXd to_hit = frame_times(0, motion.hit_time_s());
  std::vector<double> times_s = as_list(to_hit);
  if (motion.hit_node < motion.intervals()) {
    const Eigen::VectorXd after = frame_times(motion.hit_time_s(), motion.duration_s());
    times_s.insert(times_s.end(), after.begin() + 1, after.end());
  }
  const int last = arm.size() - 1;
  json chains_m = json::array();
  json normals = json::array();
  json axes = json::array();
  for (double& time_s : times_s) {
    const LinkFrames frames = link_frames(arm, motion.at(time_s).q_rad);
    json chain_m = json::array({as_list(arm.mounted().base_m)});
    json& of_links = axes.emplace_back(json::array());
    for (int joint = 0; joint <= last; ++joint) {
      chain_m.push_back(as_list(frames.origin_m[joint]));
      const Mat3 turn = (1e4 * frames.rotation[joint]).array().round() / 1e4;
      of_links.push_back({as_list(turn.col(0)), as_list(turn.col(1)), as_list(turn.col(2))});
    }
    for (const Vec3& point_m : {arm.flange_m(), arm.racket_centre_m()}) {
      chain_m.push_back(as_list(frames.origin_m[last] + frames.rotation[last] * point_m));
    }
    chains_m.push_back(chain_m);
    normals.push_back(as_list(frames.rotation[last] * arm.racket_normal()));
    time_s -= motion.hit_time_s();
  }
  json hulls = json::array();
  for (int part = 0; part <= arm.size(); ++part) {
    hulls.push_back(hull_scene(arm.hull(part)));
  }
  const bool on_a_stand = arm.mounted().base_pose().linear()(2, 2) > 0.9 && !arm.link(0).slides;
  return {{"time_s", times_s},
          {"chain_m", chains_m},
          {"axes", axes},
          {"normal", normals},
          {"hulls", hulls},
          {"stand_radius_m", on_a_stand ? arm.joint(0).link_radius_m : absent},
          {"handle_radius_m", clearances.handle_radius_m}};
}

json joints_scene(const ArmModel& arm, const Motion& motion, const ArmOptions& options) {
  const bool full = options.motion == MotionKind::full;
  json joints = json::array();
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    joints.push_back({{"name", joint.name},
                      {"slides", joint.slides()},
                      {"q_rad", as_list(motion.q_rad.row(index))},
                      {"dq_rad_s", as_list(motion.dq_rad_s.row(index))},
                      {"torque_nm", as_list(motion.torque_nm.row(index))},
                      {"lower_rad", joint.lower_rad},
                      {"upper_rad", joint.upper_rad},
                      {"max_speed_rad_s", joint.max_speed_rad_s},
                      {"max_torque_nm", joint.max_torque_nm},
                      {"usable_torque_nm",
                       full ? options.margins.torque_fraction * joint.max_torque_nm : absent}});
  }
  return {{"time_s", as_list(motion.time_s.array() - motion.hit_time_s())}, {"joints", joints}};
}

json cell_scene(const PlanSetup& setup, const Vec3& hit_point_m) {
  json obstacles = json::array();
  for (const Box& box : setup.clearances.obstacles) {
    obstacles.push_back(
        {{"name", box.name}, {"min_m", as_list(box.min_m)}, {"max_m", as_list(box.max_m)}});
  }
  const Vec3 launch_point_m = surroundings(setup, hit_point_m).launch_point_m;
  const bool launcher = launch_point_m.allFinite() && setup.clearances.launcher_radius_m > 0;
  return {{"table", table_scene(setup.world.table)},
          {"obstacles", obstacles},
          {"launch_point_m", launcher ? json(as_list(launch_point_m)) : json()},
          {"launcher_radius_m", setup.clearances.launcher_radius_m},
          {"blade_radius_m", setup.clearances.blade_radius_m}};
}

json outcome_scene(const Outcome& outcome) {
  return {{"valid", outcome.valid},
          {"reason", outcome.reason},
          {"met", outcome.met},
          {"impact_speed_m_s", outcome.impact_speed_m_s},
          {"extrapolated", outcome.extrapolated},
          {"legal", outcome.legal},
          {"broken_rule", outcome.broken_rule},
          {"first_bounce_m", as_list(outcome.first_bounce_m)},
          {"landing_m", as_list(outcome.landing_m)},
          {"net_clearance_m", outcome.net_clearance_m},
          {"flight_time_s", outcome.flight_time_s},
          {"speed_m_s", outcome.speed_m_s},
          {"peak_m", outcome.peak_m},
          {"next_bounce_m", as_list(outcome.next_bounce_m)},
          {"length", outcome.length},
          {"missed_goals", outcome.missed_goals},
          {"spin_rps", as_list(outcome.spin_rps)},
          {"landing_error_m", outcome.landing_error_m},
          {"spin_error_rps", outcome.spin_error_rps}};
}

json toss_scene(const PlanSetup& setup) {
  const std::optional<TossFlight> toss = surroundings(setup, setup.serve.hit_point_m).toss;
  return toss ? json{{"apex_m", toss->apex_height_m()},
                     {"launch_speed_m_s", toss->launch_speed_m_s()}}
              : json();
}

json robustness_scene(const Robustness& robustness) {
  json spread_m = json::object();
  for (std::size_t source = 0; source < error_sources.size(); ++source) {
    spread_m[std::string(error_sources[source])] = robustness.spread_m[source];
  }
  return {{"valid_probability", robustness.valid_probability},
          {"ellipse_axes_m", as_list(robustness.ellipse_axes_m)},
          {"ellipse_angle_rad", robustness.ellipse_angle_rad},
          {"spread_m", spread_m}};
}

}  // namespace

json table_scene(const Table& table) {
  const std::vector<double> speeds_m_s = as_list(Eigen::VectorXd::LinSpaced(101, 0, 10));
  json restitutions = json::array();
  for (const double speed_m_s : speeds_m_s) {
    restitutions.push_back(table_restitution(table, speed_m_s));
  }
  return {{"length_m", table.length_m},
          {"width_m", table.width_m},
          {"height_m", table.height_m},
          {"net_height_m", table.net_height_m},
          {"net_overhang_m", table.net_overhang_m},
          {"impact_speed_m_s", speeds_m_s},
          {"restitution", restitutions}};
}

json serve_scene(const PlanSetup& method_setup, const Plan& plan) {
  const std::optional<TossModel> model = toss_model_of(method_setup);
  // A case may have failed for want of a hit point, or of a toss to it.
  const bool placed = model ? model->toss_to(plan.hit_point_m, plan.apex_m).has_value()
                            : plan.hit_point_m.allFinite();
  const PlanSetup setup = placed ? as_planned(method_setup, plan) : method_setup;
  const Vec3& hit_point_m = setup.serve.hit_point_m;
  json scene{{"cell", cell_scene(setup, hit_point_m)},
             {"target_m", as_list(plan.target.landing_m)},
             {"target_spin_rps", as_list(plan.target.spin_rps)},
             {"name", plan.name},
             {"goals", goals_in_words(plan.goals)},
             {"budget_spent", plan.budget_spent},
             {"hit_point_m", as_list(hit_point_m)},
             {"toss", toss_scene(setup)},
             {"given_up", plan.serve.given_up},
             {"motion_remade", plan.motion_remade},
             {"robustness", plan.robustness ? robustness_scene(*plan.robustness) : json()},
             {"arm", nullptr},
             {"motion", nullptr}};
  StruckBall hit{ball_at_hit(setup, hit_point_m), plan.serve.plan.stroke};
  Outcome outcome = plan.serve.outcome;
  if (plan.arm && setup.arm) {
    if (outcome.valid) {
      outcome.valid = plan.arm->outcome.valid;
      outcome.met = plan.arm->outcome.met;
      outcome.reason = plan.arm->outcome.reason;
    }
    if (const Motion& motion = plan.arm->plan.motion; is_drawable(motion)) {
      const ArmModel arm(setup.robot);
      scene["arm"] = arm_scene(arm, motion, setup.clearances);
      scene["motion"] = joints_scene(arm, motion, *setup.arm);
      // Where the racket misses the ball, the flight shown is the one that was meant.
      if (const std::optional<StruckBall> real = struck_by_motion(setup, arm, motion, hit)) {
        hit = *real;
        outcome = plan.arm->outcome;
      }
    }
  }
  scene["outcome"] = outcome_scene(outcome);
  scene["racket"] = {{"normal", as_list(hit.stroke.normal)},
                     {"speed_m_s", hit.stroke.velocity_m_s.norm()}};
  scene["ball"] = ball_scene(setup, hit_point_m, hit);
  scene["runnable"] = plan.valid() && setup.arm && setup.arm->motion == MotionKind::full;
  return scene;
}

}  // namespace ttserve

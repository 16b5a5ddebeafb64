#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <map>

#include "calibration/landings.hpp"
#include "calibration/study.hpp"
#include "judge/plan_referee.hpp"

namespace ttserve {
namespace {

/// A constant, and how far a lab's value usually is from its scenario's.
struct Prior {
  Constant constant;
  double sigma;
};

template <auto member, int index>
double& offset_along(FitModel& model) {
  return (model.cell.*member)[index];
}
template <auto member>
double& offset_of(FitModel& model) {
  return model.cell.*member;
}

Prior offset_prior(const char* name, const char* unit, double sigma, double& (*in)(FitModel&)) {
  constexpr double farthest_sigmas = 6;
  const double most = farthest_sigmas * sigma;
  return {{name, unit, {-most, most}, sigma, in, Constant::Role::finding}, sigma};
}

/// The cell's are those of a tape measure and a bracket; the rubber's span the measured rackets.
std::vector<Prior> landing_priors(const PlanSetup& start) {
  std::vector<Prior> priors;
  if (plans_full_motions(start)) {
    priors = {
        offset_prior("racket, tilt about the handle", "deg", 1.5,
                     offset_along<&CellOffsets::racket_tilt_deg, 0>),
        offset_prior("racket, tilt across the handle", "deg", 1.5,
                     offset_along<&CellOffsets::racket_tilt_deg, 1>),
        offset_prior("racket, shift along the normal", "m", 0.004,
                     offset_of<&CellOffsets::racket_shift_m>),
        offset_prior("base, turn", "deg", 1.5, offset_of<&CellOffsets::heading_deg>),
        offset_prior("base, roll", "deg", 0.2, offset_along<&CellOffsets::base_tilt_deg, 0>),
        offset_prior("base, pitch", "deg", 0.2, offset_along<&CellOffsets::base_tilt_deg, 1>),
        offset_prior("launcher, shift in x", "m", 0.005, offset_along<&CellOffsets::launcher_m, 0>),
        offset_prior("launcher, shift in y", "m", 0.005, offset_along<&CellOffsets::launcher_m, 1>),
        offset_prior("launcher, shift in z", "m", 0.005,
                     offset_along<&CellOffsets::launcher_m, 2>)};
    if (launcher_of(start).has_one_speed()) {
      priors.push_back(
          offset_prior("toss, shift of the apex", "m", 0.008, offset_of<&CellOffsets::apex_m>));
    } else {
      priors.push_back(offset_prior("launcher, change of the gain", "share", 0.015,
                                    offset_of<&CellOffsets::launch_gain>));
    }
    priors.push_back(offset_prior("launcher, change of the delay", "s", 0.005,
                                  offset_of<&CellOffsets::launch_delay_s>));
  }
  priors.insert(priors.end(), {{fittable::rubber_restitution, 0.05},
                               {fittable::rubber_restitution_drop, 0.004},
                               {fittable::rubber_tangential, 1.2e-4},
                               {fittable::rubber_tangential_drop, 6e-6},
                               {fittable::drag, 4e-5},
                               {fittable::magnus, 1.5e-6},
                               {fittable::saturation, 0.25},
                               {fittable::friction, 0.05},
                               {fittable::plateau, 0.03},
                               {fittable::slope, 0.015}});
  return priors;
}

void correct_mount(const CellOffsets& offsets, MountedRobot& robot) {
  const Vec3 normal = robot.racket_normal;
  const Vec3 outward = robot.racket_centre_m - robot.racket_centre_m.dot(normal) * normal;
  constexpr double shortest_handle_m = 0.01;
  const Vec3 handle =
      outward.norm() > shortest_handle_m ? outward.normalized() : normal.unitOrthogonal();
  const Vec2 tilt_rad = offsets.racket_tilt_deg * rad_per_deg;
  robot.racket_normal = Eigen::AngleAxisd(tilt_rad[0], handle) *
                        (Eigen::AngleAxisd(tilt_rad[1], normal.cross(handle)) * normal);
  robot.racket_centre_m += offsets.racket_shift_m * normal;
  robot.base_yaw_rad += offsets.heading_deg * rad_per_deg;
  robot.base_tilt_rad += offsets.base_tilt_deg * rad_per_deg;
}

/// The hit point follows the launcher and the apex, so that the ball still falls as far.
void correct_toss(const CellOffsets& offsets, const PlanSetup& start, PlanSetup& setup) {
  setup.launcher.delay_s += offsets.launch_delay_s;
  setup.launcher.gain *= 1 + offsets.launch_gain;
  Toss& toss = setup.toss;
  toss.launch_height_m += offsets.launcher_m.z();
  setup.serve.hit_point_m += Vec3(offsets.launcher_m.x(), offsets.launcher_m.y(), offsets.apex_m);
  if (toss.launch_speed_m_s) {
    const Vec3 launcher_m(0, 0, start.toss.launch_height_m);
    const double apex_m = TossFlight(start.world.ball, start.toss, launcher_m).apex_height_m();
    const Vec3 top_m(0, 0, std::max(apex_m + offsets.apex_m, toss.launch_height_m));
    toss.launch_speed_m_s =
        TossFlight(setup.world.ball, {toss.launch_height_m}, top_m).launch_speed_m_s();
  } else if (toss.apex_m) {
    toss.apex_m =
        Bounds{toss.apex_m->lowest + offsets.apex_m, toss.apex_m->highest + offsets.apex_m};
  }
}

PlanSetup corrected_setup(const PlanSetup& start, const FitModel& model) {
  PlanSetup setup = start;
  setup.world = model.world;
  if (plans_full_motions(start)) {
    correct_mount(model.cell, setup.robot);
    correct_toss(model.cell, start, setup);
  }
  return setup;
}

std::vector<FittedKey> cell_keys(const PlanSetup& setup) {
  const auto list = [](const Vec3& vector) {
    return std::vector{vector.x(), vector.y(), vector.z()};
  };
  std::vector<FittedKey> keys{
      {"robot.racket_normal", list(setup.robot.racket_normal)},
      {"robot.racket_centre_m", list(setup.robot.racket_centre_m)},
      {"robot.base_yaw_deg",
       {std::remainder(setup.robot.base_yaw_rad, rad_per_turn) / rad_per_deg}},
      {"robot.base_tilt_deg",
       {setup.robot.base_tilt_rad[0] / rad_per_deg, setup.robot.base_tilt_rad[1] / rad_per_deg}},
      {"serve.hit_point_m", list(setup.serve.hit_point_m)},
      {"toss.launch_height_m", {setup.toss.launch_height_m}},
      {"launcher.delay_s", {setup.launcher.delay_s}},
      {"launcher.gain", {setup.launcher.gain}}};
  if (const auto& speed_m_s = setup.toss.launch_speed_m_s) {
    keys.push_back({"toss.launch_speed_m_s", {*speed_m_s}});
  } else if (const auto& apex_m = setup.toss.apex_m) {
    keys.push_back({"toss.apex_m", {apex_m->lowest, apex_m->highest}});
  }
  return keys;
}

/// A fit moves the touch by a millisecond or so, for which the accelerations may be held.
Motion motion_around(const JointState& joints, double half_s) {
  const Eigen::Index count = joints.q_rad.size();
  Motion motion{Eigen::Vector3d(0, half_s, 2 * half_s),
                Eigen::MatrixXd(count, 3),
                Eigen::MatrixXd(count, 3),
                joints.ddq_rad_s2.replicate(1, 2),
                {},
                1};
  for (int node = 0; node < 3; ++node) {
    const double since_s = (node - 1) * half_s;
    motion.q_rad.col(node) =
        joints.q_rad + since_s * (joints.dq_rad_s + since_s / 2 * joints.ddq_rad_s2);
    motion.dq_rad_s.col(node) = joints.dq_rad_s + since_s * joints.ddq_rad_s2;
  }
  return motion;
}

/// A cell of the fit, with a referee for the serves that need no plan. Building one takes far
/// longer than playing a serve.
struct TriedCell {
  explicit TriedCell(PlanSetup tried) : setup(std::move(tried)) {}

  Rollout predict(const PlayedServe& serve) {
    if (!serve.tracked) {
      return PlanReferee(setup, *serve.planned).play(serve.plan, Scrutiny::of_blade()).rollout;
    }
    constexpr double half_s = 0.05;
    if (!referee) {
      Cell cell = cell_of(setup);
      cell.launcher.reset();
      referee.emplace(std::move(cell));
    }
    return referee
        ->judge({}, motion_around(serve.tracked->joints, half_s), Launch{},
                {half_s, serve.tracked->ball}, Scrutiny::of_blade())
        .rollout;
  }

  PlanSetup setup;
  std::optional<Referee> referee;
};

/// The cells that were tried last. A fit tries the same few on one serve after the other.
class TriedCells {
 public:
  TriedCells(const PlanSetup& start, std::vector<Constant> constants)
      : start_(&start), constants_(std::move(constants)) {}

  TriedCell& of(FitModel model) {
    std::vector<double> values;
    values.reserve(constants_.size());
    for (const Constant& constant : constants_) {
      values.push_back(constant.in(model));
    }
    auto found = cells_.find(values);
    if (found == cells_.end()) {
      if (cells_.size() > 2 * constants_.size()) {
        cells_.clear();
      }
      found = cells_.emplace(values, corrected_setup(*start_, model)).first;
    }
    return found->second;
  }

 private:
  const PlanSetup* start_;
  std::vector<Constant> constants_;
  std::map<std::vector<double>, TriedCell> cells_;
};

/// By how much the model's ball escapes the fault that the real one had; 0 if it has it too.
double escape_m(const Table& table, const Rollout& rollout, SeenServe::End end) {
  if (end == SeenServe::End::unsaid || !rollout.landing) {
    return absent;
  }
  const Vec2 inside_m =
      Vec2(table.width_m, table.length_m) / 2 - spot_of(rollout.landing).cwiseAbs();
  return std::max(
      end == SeenServe::End::touched_net ? rollout.net_clearance_m : inside_m.minCoeff(), 0.0);
}

/// First bounce, landing, fault and launch. Where a ball fell after the net says nothing of its
/// flight.
Eigen::VectorXd landing_residuals(TriedCell& real, const PlayedServe& serve) {
  const SeenServe& seen = serve.seen;
  const Rollout rollout = real.predict(serve);
  const SeenLaunch launch = serve.tracked ? serve.tracked->launch : SeenLaunch{};
  const SeenLaunch expected = serve.tracked ? launch_in(real.setup, *serve.planned) : launch;
  Eigen::VectorXd residuals_m(9);
  residuals_m << spot_of(rollout.first_bounce) - seen.first_bounce_m,
      spot_of(rollout.landing) - seen.landing_m,
      escape_m(real.setup.world.table, rollout, seen.end), expected.aside_m - launch.aside_m,
      expected.late_s - launch.late_s, expected.speed_ratio - launch.speed_ratio;
  if (seen.end == SeenServe::End::touched_net) {
    residuals_m.segment<2>(2).setConstant(absent);
  }
  return residuals_m;
}

FitPlot misses_plot(std::string title, const PlanSetup& setup,
                    const std::vector<PlayedServe>& serves) {
  const Vec2 corner_m = Vec2(setup.world.table.length_m, setup.world.table.width_m) / 2;
  FitPlot::Series table{"table", true};
  for (const Vec2& sign :
       {Vec2(0, 1), Vec2(1, 1), Vec2(1, -1), Vec2(-1, -1), Vec2(-1, 1), Vec2(0, 1), Vec2(0, -1)}) {
    table.points.emplace_back(corner_m.cwiseProduct(sign));
  }
  FitPlot::Series first{.name = "first bounce", .arrows = true};
  FitPlot::Series landing{.name = "landing", .arrows = true};
  const auto add = [](FitPlot::Series& series, const Vec2& seen_m, const Vec2& residual_m) {
    if (residual_m.allFinite()) {
      series.points.emplace_back((seen_m + residual_m).reverse());
      series.points.emplace_back(seen_m.reverse());
    }
  };
  TriedCell cell(setup);
  for (const PlayedServe& serve : serves) {
    const Eigen::VectorXd residuals_m = landing_residuals(cell, serve);
    add(first, serve.seen.first_bounce_m, residuals_m.head<2>());
    add(landing, serve.seen.landing_m, residuals_m.segment<2>(2));
  }
  return {std::move(title), "y (m)", "x (m)", true, {table, landing, first}};
}

/// A model that explains the serves leaves little more than their scatter.
void warn_of_unexplained(Calibration& result) {
  constexpr double far_m = 0.15;
  for (const FitError& error : result.errors) {
    if (error.fitted > far_m) {
      result.doubt(
          fmt::format("the {} is still {:.2f} m off (median): check that the cases are "
                      "those of this results file, and the frame of the measurements",
                      error.label, error.fitted));
    }
  }
}

/// The start and the serves must outlive it.
Study landing_study(const PlanSetup& start, const std::vector<PlayedServe>& serves) {
  constexpr Channel bounce{.dimension = 2, .least_sigma = 0.002, .usual_sigma = 0.015};
  constexpr Channel fault{.dimension = 1, .least_sigma = 0.01};
  constexpr Channel place{.dimension = 2, .least_sigma = 0.0005, .usual_sigma = 0.002};
  constexpr Channel delay{.dimension = 1, .least_sigma = 0.0005, .usual_sigma = 0.005};
  constexpr Channel speed{.dimension = 1, .least_sigma = 0.001, .usual_sigma = 0.005};
  Study study{.records_name = "serves",
              .records = serves.size(),
              .least_records = 1,
              .channels = {bounce, bounce, fault, place, delay, speed},
              .errors = {{"first bounce", "m"}, {"landing", "m"}}};
  for (const auto& [constant, sigma] : landing_priors(start)) {
    study.constants.push_back(constant);
    study.prior_sigmas.push_back(sigma);
  }
  for (const PlayedServe& serve : serves) {
    study.record_names.push_back(serve.name);
  }
  study.residuals = [&serves, cells = std::make_shared<TriedCells>(start, study.constants)](
                        std::size_t record, const FitModel& model, const Eigen::VectorXd& /*own*/) {
    return landing_residuals(cells->of(model), serves[record]);
  };
  return study;
}

}  // namespace

SeenLaunch launch_in(const PlanSetup& real, const PlanSetup& planned) {
  const Launcher there = launcher_of(real);
  const Launcher meant = launcher_of(planned);
  const double faster = there.has_one_speed() && meant.has_one_speed()
                            ? there.speeds_m_s.lowest / meant.speeds_m_s.lowest
                            : 1;
  return {(there.place_m - meant.place_m).head<2>(),
          real.launcher.delay_s - planned.launcher.delay_s,
          faster * real.launcher.gain / planned.launcher.gain, Vec2::Zero()};
}

PlanSetup refitted_cell(const PlanSetup& start, const std::vector<PlayedServe>& serves) {
  const Study study = landing_study(start, serves);
  return corrected_setup(start,
                         estimated_model(study, {start.world}, fit_once(study, {start.world})));
}

Calibration fit_landings(const PlanSetup& start, const std::vector<PlayedServe>& serves) {
  const Study study = landing_study(start, serves);
  Calibration result = calibrate(study, {start.world});
  warn_of_unexplained(result);
  const PlanSetup fitted = corrected_setup(start, fitted_model(study, {start.world}, result));
  if (plans_full_motions(start)) {
    result.other_keys = cell_keys(fitted);
  }
  result.plots = {misses_plot("Before: from the model to the real ball", start, serves),
                  misses_plot("After the fit", fitted, serves)};
  return result;
}

}  // namespace ttserve

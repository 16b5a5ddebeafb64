#include "batch/logged_serves.hpp"

#include <fmt/format.h>

#include "results/hdf5/hdf5.hpp"
#include "results/write_plans.hpp"
#include "sim/input_error.hpp"
#include "task/cell.hpp"

namespace ttserve {

bool is_replay_log(const std::string& path) {
  return h5::is_hdf5(path) && h5::File::open(path).kind() == "replay";
}

LoggedServes::LoggedServes(const std::string& path) {
  const h5::File log = h5::File::open(path, "replay");
  if (!log.has("serves/touch_q_rad")) {
    throw InputError(path +
                     " was played without --tracker, so it holds no landings: give its results "
                     "file and a table of them");
  }
  scenario = with_only_method(parse_scenario(log.text("scenario"), path), log.text("method"));
  const auto setup = std::make_shared<const PlanSetup>(scenario.methods.front().setup);
  const std::vector<double> cases = log.dataset("serves/case").numbers();
  const auto column = [&](const std::string& name, int width) -> Eigen::MatrixXd {
    const std::vector<double> values = log.dataset("serves/" + name).numbers();
    if (values.size() != cases.size() * width) {
      throw InputError(fmt::format("{} is damaged: serves/{} does not have {} numbers per serve",
                                   path, name, width));
    }
    return Eigen::MatrixXd::Map(values.data(), width, std::ssize(cases));
  };
  const int joints = setup->robot.robot.size();
  const Eigen::MatrixXd q_rad = column("touch_q_rad", joints);
  const Eigen::MatrixXd dq_rad_s = column("touch_dq_rad_s", joints);
  const Eigen::MatrixXd ddq_rad_s2 = column("touch_ddq_rad_s2", joints);
  const Eigen::MatrixXd ball_m = column("touch_ball_m", 3);
  const Eigen::MatrixXd ball_m_s = column("touch_ball_m_s", 3);
  const Eigen::MatrixXd aside_m = column("launch_aside_m", 2);
  const Eigen::MatrixXd late_s = column("launch_late_s", 1);
  const Eigen::MatrixXd speed_ratio = column("launch_speed_ratio", 1);
  const Eigen::MatrixXd first_m = column("seen_first_bounce_m", 2);
  const Eigen::MatrixXd landing_m = column("seen_landing_m", 2);
  for (int row = 0; row < std::ssize(cases); ++row) {
    if ((q_rad.col(row) + dq_rad_s.col(row) + ddq_rad_s2.col(row)).allFinite() &&
        (ball_m.col(row) + ball_m_s.col(row)).allFinite()) {
      serves.push_back(
          {.name = fmt::format("case {:g} of {}", cases[row], path),
           .planned = setup,
           .seen = {first_m.col(row), landing_m.col(row)},
           .tracked = TrackedHit{{q_rad.col(row), dq_rad_s.col(row), ddq_rad_s2.col(row)},
                                 {ball_m.col(row), ball_m_s.col(row)},
                                 {aside_m.col(row), late_s(row), speed_ratio(row)}}});
    }
  }
  if (serves.empty() || !plans_full_motions(*setup)) {
    throw InputError(path + " holds no serve whose toss the tracker followed to the blade");
  }
}

}  // namespace ttserve

#include <algorithm>

#include "calibration/study.hpp"
#include "sim/ball/impact.hpp"
#include "sim/ball/toss.hpp"

namespace ttserve {

TableImpact impact_of_drop(const Ball& ball, double fall_m, double rise_m) {
  const auto toss_to = [&](double apex_m) {
    return TossFlight(ball, {.launch_height_m = 0, .fall_m = apex_m}, Vec3::Zero());
  };
  return {-toss_to(fall_m).at(0).velocity_m_s.z(), toss_to(rise_m).launch_speed_m_s()};
}

Calibration fit_table(const World& start, const std::vector<TableImpact>& impacts) {
  const Study study{
      .records_name = "bounces",
      .records = impacts.size(),
      .constants = {fittable::plateau, fittable::slope, fittable::knee, fittable::sharpness},
      .channels = {{.dimension = 1, .least_sigma = 1e-3}},
      .residuals =
          [&](std::size_t record, const FitModel& model, const Eigen::VectorXd& /*own*/) {
            const TableImpact& measured = impacts[record];
            const double restitution = table_restitution(model.world.table, measured.before_m_s);
            return Eigen::VectorXd::Constant(
                1, restitution * measured.before_m_s - measured.after_m_s);
          },
      .errors = {{"rebound speed", "m/s"}}};
  Calibration result = calibrate(study, {start});
  const auto gains = [](const TableImpact& impact) { return impact.after_m_s > impact.before_m_s; };
  if (2 * std::count_if(impacts.begin(), impacts.end(), gains) > std::ssize(impacts)) {
    result.doubt("most rebounds are faster than their impacts: are the columns swapped?");
  }

  FitPlot::Series measured{"measured"};
  for (const TableImpact& impact : impacts) {
    measured.points.emplace_back(impact.before_m_s, impact.after_m_s / impact.before_m_s);
  }
  const auto curve = [&](const char* name, const Table& table) {
    return curve_over(measured, name,
                      [&](double speed) { return table_restitution(table, speed); });
  };
  result.plots = {{"Restitution of the table",
                   "Normal speed (m/s)",
                   "Restitution",
                   false,
                   {measured, curve("fitted", result.world.table), curve("before", start.table)}}};
  return result;
}

}  // namespace ttserve

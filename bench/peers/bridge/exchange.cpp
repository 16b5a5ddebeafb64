#include "bench/peers/bridge/exchange.hpp"

#include "judge/validation.hpp"
#include "results/lists.hpp"

namespace ttserve::peers {
namespace {

Eigen::MatrixXd matrix_of(const json& rows) {
  Eigen::MatrixXd matrix(rows.size(), rows.at(0).size());
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    matrix.row(row) = vector_of(rows.at(row));
  }
  return matrix;
}

bool is_continuous(const Motion& motion) {
  const int count = motion.intervals();
  const Eigen::VectorXd steps_s = motion.time_s.tail(count) - motion.time_s.head(count);
  const Eigen::MatrixXd gain = motion.ddq_rad_s2 * steps_s.asDiagonal();
  const Eigen::MatrixXd advance =
      (motion.dq_rad_s.leftCols(count) + gain / 2) * steps_s.asDiagonal();
  const auto gap = [&](const Eigen::MatrixXd& values, const Eigen::MatrixXd& change) {
    return (values.rightCols(count) - values.leftCols(count) - change).norm();
  };
  return gap(motion.q_rad, advance) + gap(motion.dq_rad_s, gain) <= peer_violation;
}

}  // namespace

Eigen::VectorXd vector_of(const json& list) {
  Eigen::VectorXd vector(list.size());
  for (Eigen::Index index = 0; index < vector.size(); ++index) {
    const json& value = list.at(index);
    vector[index] = value.is_null() ? absent : value.get<double>();
  }
  return vector;
}

json json_of(const ArmModel& arm) {
  json links = json::array();
  for (int index = 0; index < arm.size(); ++index) {
    const ArmModel::Link& link = arm.link(index);
    links.push_back({{"rotation", as_rows(link.rotation)},
                     {"origin_m", as_list(link.origin_m)},
                     {"mass_kg", link.inertia.mass_kg},
                     {"centre_m", as_list(link.inertia.centre_m)},
                     {"inertia_kg_m2", as_rows(link.inertia.about_centre_kg_m2)}});
  }
  return {{"links", links},
          {"racket_centre_m", as_list(arm.racket_centre_m())},
          {"racket_normal", as_list(arm.racket_normal())},
          {"home_rad", as_list(arm.mounted().home_rad)},
          {"lower_rad", as_list(arm.each(&Joint::lower_rad))},
          {"upper_rad", as_list(arm.each(&Joint::upper_rad))},
          {"max_speed_rad_s", as_list(arm.each(&Joint::max_speed_rad_s))},
          {"max_torque_nm", as_list(arm.each(&Joint::max_torque_nm))}};
}

json json_of(const Hit& hit) {
  return {{"position_m", as_list(hit.position_m)},
          {"velocity_m_s", as_list(hit.stroke.velocity_m_s)},
          {"normal", as_list(hit.stroke.normal)}};
}

json json_of(const Motion& motion) {
  return {{"time_s", as_list(motion.time_s)},
          {"q_rad", as_rows(motion.q_rad)},
          {"dq_rad_s", as_rows(motion.dq_rad_s)},
          {"ddq_rad_s2", as_rows(motion.ddq_rad_s2)}};
}

json judge_answer(const PlanSetup& setup, const ArmModel& arm, const Hit& hit, const Target& target,
                  const json& answer) {
  const json& written = answer.at("motion");
  ArmPlan plan;
  plan.motion = {.time_s = vector_of(written.at("time_s")),
                 .q_rad = matrix_of(written.at("q_rad")),
                 .dq_rad_s = matrix_of(written.at("dq_rad_s")),
                 .ddq_rad_s2 = matrix_of(written.at("ddq_rad_s2")),
                 .hit_node = setup.arm->nodes};
  plan.converged = answer.at("success") && is_continuous(plan.motion);
  plan.reason = "the solver did not converge";
  const ArmResult result = judge_motion(setup, arm, hit, target, plan);
  const double residual =
      result.position_residual_m + result.velocity_residual_m_s + result.normal_residual;
  return {{"valid", result.outcome.valid && residual <= peer_violation},
          {"reason", result.outcome.reason},
          {"cost", answer.at("cost")}};
}

}  // namespace ttserve::peers

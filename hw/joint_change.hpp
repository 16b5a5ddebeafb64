#pragma once

#include <optional>
#include <vector>

#include "sim/robot/clearance.hpp"

namespace ttserve {

/// Changes a motion that is fit to run, one joint at a time, so that it stays fit: it keeps its
/// times, its ends, the limits with their margins, and the clearances. The tossed ball is left out.
class JointChanger {
 public:
  /// The arm must outlive this.
  JointChanger(const ArmModel& arm, const Surroundings& surroundings, const Motion& motion);

  /// Changes a joint's accelerations to lessen |residuals + by_ddq · change|², while staying near
  /// the first motion. A joint that finds no such change is left as it is.
  void lessen(int joint, const Eigen::VectorXd& residuals, const Eigen::MatrixXd& by_ddq);

  [[nodiscard]] const Motion& motion() const { return motion_; }

 private:
  /// spare + by_ddq · change ≥ 0, as a share of its limit.
  struct Bound {
    double spare;
    Eigen::VectorXd by_ddq;
  };

  /// What a unit of acceleration in each interval adds at a time.
  struct Effects {
    Eigen::VectorXd q;
    Eigen::VectorXd dq;
    Eigen::VectorXd ddq;
  };

  [[nodiscard]] Effects effects_at(double time_s) const;
  [[nodiscard]] std::vector<Bound> jerk_and_speed_bounds(int joint) const;
  [[nodiscard]] std::vector<Bound> broken_bounds(int joint, const Motion& motion) const;
  [[nodiscard]] Motion changed(int joint, const Eigen::VectorXd& change_rad_s2) const;
  [[nodiscard]] std::optional<Eigen::VectorXd> best_change(int joint,
                                                           const Eigen::VectorXd& residuals,
                                                           const Eigen::MatrixXd& by_ddq,
                                                           const std::vector<Bound>& bounds) const;

  const ArmModel* arm_;
  double torque_fraction_;
  ClearanceModel clearance_;
  Eigen::MatrixXd first_rad_s2_;
  Motion motion_;
  /// The ranges less their margin, or as far as the first motion goes.
  JointVector lowest_rad_;
  JointVector highest_rad_;
  Eigen::MatrixXd effort_;  ///< The quadratic cost of a change, in units of the joint's limit.
};

}  // namespace ttserve

#include "sim/drive_response.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ttserve {

DriveResponse::DriveResponse(const Motion& commands, double smoothing_s) {
  follow(commands, smoothing_s);
}

void DriveResponse::follow(const Motion& commands, double smoothing_s) {
  commands_ = &commands;
  smoothing_s_ = smoothing_s;
  at_nodes_rad_s2_.setZero(commands.q_rad.rows(), commands.q_rad.cols());
  for (int node = 0; node < commands.intervals(); ++node) {
    at_nodes_rad_s2_.col(node + 1) =
        filtered_rad_s2(node, commands.time_s[node + 1] - commands.time_s[node]);
  }
}

JointVector DriveResponse::held_rad_s2(int node) const {
  return node < commands_->intervals() ? JointVector(commands_->ddq_rad_s2.col(node))
                                       : JointVector::Zero(commands_->q_rad.rows());
}

JointVector DriveResponse::filtered_rad_s2(int node, double since_s) const {
  const double left = smoothing_s_ > 0 ? std::exp(-since_s / smoothing_s_) : 0;
  return (1 - left) * held_rad_s2(node) + left * at_nodes_rad_s2_.col(node);
}

// The filter's equation, output = input - smoothing × the output's rate, holds for the angles and
// for their speeds.
JointState DriveResponse::at(double time_s) const {
  const double commanded_s = time_s + smoothing_s_;
  JointState state = commands_->at(commanded_s);
  if (commanded_s >= 0) {
    const Eigen::VectorXd& nodes_s = commands_->time_s;
    const auto node =
        std::upper_bound(nodes_s.begin(), nodes_s.end(), commanded_s) - nodes_s.begin() - 1;
    state.ddq_rad_s2 = filtered_rad_s2(static_cast<int>(node), commanded_s - nodes_s[node]);
    state.dq_rad_s -= smoothing_s_ * state.ddq_rad_s2;
    state.q_rad -= smoothing_s_ * state.dq_rad_s;
  }
  return state;
}

Motion DriveResponse::motion(const std::function<JointVector(double)>& extra_rad_s,
                             const JointVector& extra_at_hit_rad) const {
  constexpr double response_step_s = 0.001;
  Motion fine;
  std::vector<double> times_s;
  for (int node = 0; node < commands_->intervals(); ++node) {
    if (node == commands_->hit_node) {
      fine.hit_node = static_cast<int>(times_s.size());
    }
    const double length_s = commands_->time_s[node + 1] - commands_->time_s[node];
    const int parts = static_cast<int>(std::ceil(length_s / response_step_s));
    for (int part = 0; part < parts; ++part) {
      times_s.push_back(commands_->time_s[node] + length_s * part / parts);
    }
  }
  const int intervals = static_cast<int>(times_s.size());
  times_s.push_back(commands_->duration_s());

  const Eigen::Index joints = commands_->q_rad.rows();
  fine.time_s = Eigen::VectorXd::Map(times_s.data(), intervals + 1);
  fine.q_rad.resize(joints, intervals + 1);
  fine.dq_rad_s.resize(joints, intervals + 1);
  fine.ddq_rad_s2.resize(joints, intervals);
  for (int node = 0; node <= intervals; ++node) {
    fine.dq_rad_s.col(node) = at(times_s[node]).dq_rad_s;
    if (extra_rad_s) {
      fine.dq_rad_s.col(node) += extra_rad_s(times_s[node]);
    }
  }
  integrate_speeds(fine);
  if (extra_at_hit_rad.size() > 0) {
    fine.q_rad.colwise() += extra_at_hit_rad;
  }
  return fine;
}

void DriveResponse::write(Motion& fine) const {
  const int parts = fine.intervals() / commands_->intervals();
  fine.hit_node = parts * commands_->hit_node;
  for (int node = 0; node <= fine.intervals(); ++node) {
    const int own = std::min(node / parts, commands_->intervals() - 1);
    fine.time_s[node] = std::lerp(commands_->time_s[own], commands_->time_s[own + 1],
                                  static_cast<double>(node - own * parts) / parts);
    fine.dq_rad_s.col(node) = at(fine.time_s[node]).dq_rad_s;
  }
  integrate_speeds(fine);
}

// The angles are the integral of the speeds, so that the curve has no gap for a ball to fall into.
void DriveResponse::integrate_speeds(Motion& fine) const {
  fine.q_rad.col(0).setZero();
  for (int node = 0; node < fine.intervals(); ++node) {
    const double step_s = fine.time_s[node + 1] - fine.time_s[node];
    const auto from_rad_s = fine.dq_rad_s.col(node);
    const auto to_rad_s = fine.dq_rad_s.col(node + 1);
    fine.ddq_rad_s2.col(node) = (to_rad_s - from_rad_s) / step_s;
    fine.q_rad.col(node + 1) = fine.q_rad.col(node) + step_s / 2 * (from_rad_s + to_rad_s);
  }
  const JointVector start_rad = at(fine.hit_time_s()).q_rad - fine.q_rad.col(fine.hit_node);
  fine.q_rad.colwise() += start_rad;
}

}  // namespace ttserve

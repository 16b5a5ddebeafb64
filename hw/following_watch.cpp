#include "hw/following_watch.hpp"

#include "sim/robot/motion_check.hpp"

namespace ttserve {
namespace {

constexpr double unforeseen_lag_s = 0.1;

std::size_t commands_within(double window_s, double cycle_s) {
  return 2 + static_cast<std::size_t>(window_s / cycle_s);
}

}  // namespace

FollowingWatch::FollowingWatch(double lag_s) : window_s_(lag_s + unforeseen_lag_s) {
  commands_rad_.reserve(commands_within(window_s_, controller_cycle_s));
}

void FollowingWatch::begin(const JointVector& q_rad, double cycle_s) {
  commands_rad_.assign(commands_within(window_s_, cycle_s), q_rad);
  oldest_ = 0;
}

void FollowingWatch::remember(const JointVector& command_rad) {
  commands_rad_[oldest_] = command_rad;
  oldest_ = (oldest_ + 1) % commands_rad_.size();
}

JointVector FollowingWatch::error_rad(const JointVector& measured_rad) const {
  JointVector least_rad = commands_rad_.front();
  JointVector most_rad = least_rad;
  for (const JointVector& command_rad : commands_rad_) {
    least_rad = least_rad.cwiseMin(command_rad);
    most_rad = most_rad.cwiseMax(command_rad);
  }
  return (least_rad - measured_rad).cwiseMax(measured_rad - most_rad).cwiseMax(0.0);
}

}  // namespace ttserve

#include "hw/simulator/controller.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <pugixml.hpp>

#include "sim/robot/dynamics.hpp"
#include "sim/robot/joint_units.hpp"

namespace ttserve {
namespace {

/// Differences of rounded corrections are not exact.
constexpr double limit_stop_slack = 1.01;
constexpr int drive_steps_per_cycle = 16;
constexpr double rail_speed_mm_s = 100;
constexpr double programmed_speed_rad_s = 2 * rad_per_deg;

std::string axes_element(const char* name, const JointVector& q_rad, int decimals) {
  std::string text = fmt::format("<{}", name);
  for (int axis = 0; axis < rsi_axes; ++axis) {
    text += fmt::format(" A{}=\"{:.{}f}\"", axis + 1, q_rad.tail(rsi_axes)[axis] / rad_per_deg,
                        decimals);
  }
  return text + "/>";
}

/// Always six values: the model's rails, then one axis that may stray, and zeros.
std::string external_element(const char* name, const JointVector& q_rad, double stray_mm,
                             int decimals) {
  const auto rails = q_rad.size() - rsi_axes;
  std::string text = fmt::format("<{}", name);
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const double other_mm = axis == rails ? stray_mm : 0;
    text += fmt::format(" E{}=\"{:.{}f}\"", axis + 1, axis < rails ? 1e3 * q_rad[axis] : other_mm,
                        decimals);
  }
  return text + "/>";
}

/// Absent, unless it is a plain decimal with a point.
double decimal_of(std::string_view text) {
  double value = absent;
  const auto result = std::from_chars(text.begin(), text.end(), value, std::chars_format::fixed);
  return result.ptr == text.end() && text.find('.') != std::string_view::npos ? value : absent;
}

}  // namespace

SimulatedController::SimulatedController(const MountedRobot& robot, Dialect dialect, double cycle_s,
                                         SimulatorOptions options, const JointVector& start_rad,
                                         std::uint64_t first_ipoc)
    : arm_(robot),
      dialect_(dialect),
      cycle_s_(cycle_s),
      options_(std::move(options)),
      ipoc_(first_ipoc),
      start_rad_(start_rad),
      received_rad_(JointVector::Zero(arm_.size())),
      correction_rad_(received_rad_),
      speed_rad_s_(correction_rad_),
      last_interval_s_(cycle_s),
      pose_rad_(start_rad) {
  options_.lag_s = std::max(options_.lag_s, cycle_s);
  options_.smoothing_s = std::min(options_.smoothing_s, options_.lag_s - cycle_s);
  setpoints_rad_.assign(3 + static_cast<std::size_t>(options_.lag_s / cycle_s), start_rad);
}

double SimulatedController::seconds_since(double at_s) const {
  return std::max(0.0, cycle_ * cycle_s_ - at_s);
}

JointVector SimulatedController::programmed_rad() const {
  return start_rad_ + JointVector::Unit(arm_.size(), rails()) * programmed_speed_rad_s *
                          seconds_since(options_.program_at_s);
}

std::string SimulatedController::telegram() const {
  std::string content;
  if (cycle_ > 0 || !options_.blank_first) {
    content =
        axes_element("AIPos", pose_rad_, options_.decimals) +
        axes_element("ASPos", programmed_rad(), options_.decimals) +
        external_element("EIPos", pose_rad_, rail_speed_mm_s * seconds_since(options_.rail_at_s),
                         options_.decimals) +
        (rails() > 0 ? external_element("ESPos", programmed_rad(), 0, options_.decimals) : "") +
        fmt::format("<Delay D=\"{}\"/>", late_packets_);
  }
  return fmt::format("<Rob Type=\"KUKA\">{}<IPOC>{}</IPOC></Rob>", content, ipoc_);
}

std::optional<SimulatedController::Received> SimulatedController::read(
    std::string_view reply) const {
  pugi::xml_document document;
  if (reply.find('\0') != std::string_view::npos ||
      !document.load_buffer(reply.data(), reply.size())) {
    return std::nullopt;
  }
  const pugi::xml_node root = document.child("Sen");
  const std::string expected_type(
      options_.sensor_type.value_or(std::string(sensor_type(dialect_))));
  if (root.attribute("Type").value() != expected_type ||
      root.child_value("IPOC") != std::to_string(ipoc_) ||
      root.child("Stop").empty() == (dialect_ == Dialect::kuka)) {
    return std::nullopt;
  }
  Received received{JointVector(arm_.size()), root.child("Stop").text().as_bool(),
                    root.child("Launch").text().as_bool()};
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const int wire = options_.wiring[axis];
    const std::string name = fmt::format("A{}", std::abs(wire));
    received.correction_rad[rails() + axis] =
        wire == 0 ? 0
                  : decimal_of(root.child("AK").attribute(name.c_str()).value()) *
                        std::copysign(rad_per_deg, wire);
  }
  for (int rail = 0; rail < rails(); ++rail) {
    const std::string name = fmt::format("E{}", rail + 1);
    received.correction_rad[rail] =
        options_.rail_wiring * decimal_of(root.child("EK").attribute(name.c_str()).value()) / 1e3;
  }
  return received.correction_rad.allFinite() ? std::optional(received) : std::nullopt;
}

void SimulatedController::end_cycle(std::string_view reply) {
  if (!running_) {
    return;
  }
  const std::optional<Received> received = read(reply);
  launcher_on_ = received && received->launcher;
  late_in_a_row_ = received ? 0 : late_in_a_row_ + 1;
  if (received) {
    received_rad_ = received->correction_rad;
  } else if (!options_.hold_on) {
    received_rad_.setZero();
  }
  if (options_.relative) {
    correct(correction_rad_ + received_rad_);
  } else if (received || !options_.hold_on) {
    correct(received_rad_);
  }
  if (received && received->stop) {
    stop(speed_rad_s_.isZero(1e-6) ? "" : "Stop came while the arm was moving");
  }
  if (!received) {
    ++late_packets_;
    if (late_in_a_row_ > options_.timeout_cycles) {
      stop(fmt::format("timeout: {} cycles without a valid reply", late_in_a_row_));
    }
  }
  if (running_) {
    move_arm();
  }
  ++cycle_;
  ipoc_ += options_.ipoc_step.value_or(static_cast<int>(std::lround(1e3 * cycle_s_)));
}

// The drives bridge a held value, as users report, so differences span the cycles without a reply.
void SimulatedController::correct(const JointVector& correction_rad) {
  const double interval_s = (cycle_ - corrected_cycle_) * cycle_s_;
  const JointVector speed_rad_s = (correction_rad - correction_rad_) / interval_s;
  if (options_.limit_stops) {
    watch_limits({start_rad_ + correction_rad_, (speed_rad_s + speed_rad_s_) / 2,
                  (speed_rad_s - speed_rad_s_) * (2 / (interval_s + last_interval_s_))});
  }
  correction_rad_ = correction_rad;
  speed_rad_s_ = speed_rad_s;
  corrected_cycle_ = cycle_;
  last_interval_s_ = interval_s;
}

void SimulatedController::watch_limits(const JointState& state) {
  const JointVector torque_nm = inverse_dynamics(arm_, state);
  for (int axis = 0; axis < arm_.size(); ++axis) {
    const Joint& joint = arm_.joint(axis);
    const JointUnits units = units_of(joint);
    const auto watch = [&](const char* what, double value, double limit, std::string_view unit,
                           const char* per = "") {
      if (std::abs(value) > limit_stop_slack * limit) {
        stop(fmt::format("limit stop: command {} of {} is {:.4g} {}{}, above {:.4g}", what,
                         joint.name, std::abs(value), unit, per, limit));
      }
    };
    if (state.q_rad[axis] < joint.lower_rad || state.q_rad[axis] > joint.upper_rad) {
      stop(fmt::format("limit stop: software limit switch of {}", joint.name));
    }
    watch("speed", state.dq_rad_s[axis], joint.max_speed_rad_s, units.si, "/s");
    watch("acceleration", state.ddq_rad_s2[axis], joint.max_acceleration_rad_s2, units.si, "/s²");
    if (state.dq_rad_s[axis] * state.ddq_rad_s2[axis] < 0) {
      watch("deceleration", state.ddq_rad_s2[axis], joint.max_deceleration_rad_s2, units.si, "/s²");
    }
    watch("gear torque", torque_nm[axis], joint.max_torque_nm, units.effort);
  }
}

// One cycle of the lag is the protocol's; the rest is a dead time and a first-order filter.
void SimulatedController::move_arm() {
  JointVector clamp_rad = JointVector::Constant(arm_.size(), options_.clamp_rad);
  clamp_rad.head(rails()).setConstant(options_.rail_clamp_m);
  const JointVector clamped_rad = correction_rad_.cwiseMax(-clamp_rad).cwiseMin(clamp_rad);
  if (clamped_rad.tail(rsi_axes).lpNorm<Eigen::Infinity>() > options_.monitor_rad) {
    stop("AXISCORRMON: the overall correction is too large");
    return;
  }
  setpoints_rad_.pop_back();
  setpoints_rad_.emplace_front(programmed_rad() + clamped_rad);
  const double dead_cycles = std::max(0.0, (options_.lag_s - options_.smoothing_s) / cycle_s_ - 1);
  const double gain = cycle_s_ / (cycle_s_ + drive_steps_per_cycle * options_.smoothing_s);
  for (int to_go = drive_steps_per_cycle - 1; to_go >= 0; --to_go) {
    const double age_cycles = dead_cycles + static_cast<double>(to_go) / drive_steps_per_cycle;
    pose_rad_ += gain * (setpoint_rad(age_cycles) - pose_rad_);
  }
}

// A parabola through three setpoints: a straight line would be a filter of its own.
JointVector SimulatedController::setpoint_rad(double age_cycles) const {
  const auto whole = static_cast<std::size_t>(age_cycles);
  const double part = age_cycles - static_cast<double>(whole);
  const JointVector first_rad = setpoints_rad_[whole + 1] - setpoints_rad_[whole];
  const JointVector second_rad = setpoints_rad_[whole + 2] - setpoints_rad_[whole + 1] - first_rad;
  return setpoints_rad_[whole] + part * (first_rad + (part - 1) / 2 * second_rad);
}

void SimulatedController::stop(const std::string& fault) {
  if (running_ && !fault.empty()) {
    const bool leapt = late_in_a_row_ > 0 && !options_.hold_on;
    fault_ = fmt::format("{}, at {:.3f} s{}", fault, cycle_ * cycle_s_,
                         leapt ? ", when a reply was missed with HOLDON=\"0\"" : "");
  }
  running_ = false;
}

}  // namespace ttserve

#include "hw/simulator/simulator_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <map>

#include "hw/playlist.hpp"
#include "hw/rsi/telegram.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

using SettingReader = std::function<void(std::string_view)>;

template <class Number>
Number setting_number(std::string_view text, Number least, Number most) {
  Number value{};
  const auto result = std::from_chars(text.begin(), text.end(), value);
  if (result.ec != std::errc() || result.ptr != text.end() || !(value >= least && value <= most)) {
    throw InputError(fmt::format("\"{}\" is not a {}number from {} to {}", text,
                                 std::is_integral_v<Number> ? "whole " : "", least, most));
  }
  return value;
}

SettingReader amount_into(double& field, double most, double unit) {
  return [&field, most, unit](auto text) { field = setting_number(text, 0.0, most) * unit; };
}

template <class Field>
SettingReader count_into(Field& field, int least, int most) {
  return [&field, least, most](auto text) { field = setting_number(text, least, most); };
}

template <class Number>
std::array<Number, rsi_axes> one_per_axis(std::string_view text, Number most) {
  if (std::count(text.begin(), text.end(), ',') != rsi_axes - 1) {
    throw InputError("expected six numbers with commas between them");
  }
  std::array<Number, rsi_axes> numbers{};
  for (Number& number : numbers) {
    const std::string_view first = text.substr(0, text.find(','));
    number = setting_number(first, -most, most);
    text.remove_prefix(std::min(first.size() + 1, text.size()));
  }
  return numbers;
}

/// Any numbers before the last six are the rails', in metres.
SettingReader pose_into(std::optional<JointVector>& field) {
  return [&field](std::string_view text) {
    const auto rails = std::clamp<Eigen::Index>(std::ranges::count(text, ',') + 1 - rsi_axes, 0,
                                                max_joints - rsi_axes);
    JointVector& q_rad = field.emplace(rails + rsi_axes);
    for (double& position_m : q_rad.head(rails)) {
      position_m = setting_number(text.substr(0, text.find(',')), -100.0, 100.0);
      text.remove_prefix(text.find(',') + 1);
    }
    q_rad.tail(rsi_axes) =
        Eigen::Matrix<double, rsi_axes, 1>(one_per_axis(text, 720.0).data()) * rad_per_deg;
  };
}

std::map<std::string, SettingReader> setting_readers(SimulatorOptions& options) {
  constexpr double ms = 1e-3;
  constexpr double latest_s = 1e4;
  return {{"lag_ms", amount_into(options.lag_s, max_lag_s / ms, ms)},
          {"smoothing_ms", amount_into(options.smoothing_s, max_lag_s / ms, ms)},
          {"latency_ms", amount_into(options.latency_s, 100, ms)},
          {"jitter_ms", amount_into(options.jitter_s, 100, ms)},
          {"ipoc_step", count_into(options.ipoc_step, 1, 1000)},
          {"timeout_cycles", count_into(options.timeout_cycles, 0, 100000)},
          {"decimals", count_into(options.decimals, 1, 12)},
          {"clamp_deg", amount_into(options.clamp_rad, 720, rad_per_deg)},
          {"monitor_deg", amount_into(options.monitor_rad, 720, rad_per_deg)},
          {"holdon", count_into(options.hold_on, 0, 1)},
          {"limit_stops", count_into(options.limit_stops, 0, 1)},
          {"sentype", [&options](std::string_view text) { options.sensor_type = text; }},
          {"start_deg", pose_into(options.start_rad)},
          {"blank_first", count_into(options.blank_first, 0, 1)},
          {"lose_reply_at_s", amount_into(options.lose_reply_at_s, latest_s, 1)},
          {"lost_replies", count_into(options.lost_replies, 1, 1000)},
          {"relative", count_into(options.relative, 0, 1)},
          {"wiring", [&options](auto text) { options.wiring = one_per_axis(text, rsi_axes); }},
          {"rail_wiring", count_into(options.rail_wiring, -1, 1)},
          {"rail_clamp_mm", amount_into(options.rail_clamp_m, 1e5, 1e-3)},
          {"rail_at_s", amount_into(options.rail_at_s, latest_s, 1)},
          {"program_at_s", amount_into(options.program_at_s, latest_s, 1)},
          {"silence_at_s", amount_into(options.silence_at_s, latest_s, 1)},
          {"silence_ms", amount_into(options.silence_s, 60 / ms, ms)},
          {"restart_deg", pose_into(options.restart_rad)},
          {"real_time", count_into(options.real_time, 0, 1)},
          {"interrupt_at_s", amount_into(options.interrupt_at_s, latest_s, 1)}};
}

TrackerFault tracker_fault_named(std::string_view name) {
  const auto* const found = std::ranges::find(tracker_fault_names, name);
  if (found == tracker_fault_names.end()) {
    throw InputError(fmt::format("expected one of {}", fmt::join(tracker_fault_names, ", ")));
  }
  return static_cast<TrackerFault>(found - tracker_fault_names.begin());
}

std::map<std::string, SettingReader> lab_setting_readers(LabOptions& lab) {
  constexpr double milli = 1e-3;
  const auto within = [](double& field, double least, double most) -> SettingReader {
    return [&field, least, most](auto text) { field = setting_number(text, least, most); };
  };
  UnmodelledLaws& laws = lab.laws;
  return {{"scatter", [&lab](auto text) { lab.scatter = setting_number(text, 0.0, 10.0); }},
          {"seed", count_into(lab.seed, 0, 1'000'000'000)},
          {"world", [&lab](std::string_view text) { lab.world = text; }},
          {"drag_per_spin_ratio", within(laws.drag_per_spin_ratio, -0.5, 0.5)},
          {"drag_per_speed_s_m", within(laws.drag_per_speed_s_m, -0.03, 0.03)},
          {"spin_decay_per_s", within(laws.spin_decay_per_s, 0, 1)},
          {"rubber_loss_per_slip_s_m", within(laws.rubber_loss_per_slip_s_m, 0, 0.02)},
          {"table_loss_per_slip_s_m", within(laws.table_loss_per_slip_s_m, 0, 0.02)},
          {"tracker_hz", within(lab.tracker.rate_hz, 10, 1000)},
          {"tracker_latency_ms", amount_into(lab.tracker.latency_s, 200, milli)},
          {"tracker_noise_mm", amount_into(lab.tracker.noise_m, 100, milli)},
          {"tracker_outliers", within(lab.tracker.outlier_share, 0, 1)},
          {"tracker_blind_ms", amount_into(lab.tracker.blind_s, 5000, milli)},
          {"tracker_fault", [&lab](auto text) { lab.fault = tracker_fault_named(text); }}};
}

}  // namespace

SimulatorOptions parse_simulator_options(const std::vector<std::string>& settings) {
  SimulatorOptions options;
  const std::map<std::string, SettingReader> of_lab = lab_setting_readers(options.lab);
  std::map<std::string, SettingReader> readers = setting_readers(options);
  readers.insert(of_lab.begin(), of_lab.end());
  for (const std::string& setting : settings) {
    const std::size_t equals = setting.find('=');
    const auto reader = readers.find(setting.substr(0, equals));
    if (equals == std::string::npos || reader == readers.end()) {
      std::string keys;
      for (const auto& known : readers) {
        keys += (keys.empty() ? "" : ", ") + known.first;
      }
      throw InputError(fmt::format("--sim {}: expected KEY=VALUE with one of {}", setting, keys));
    }
    options.lab.asked_for = options.lab.asked_for || of_lab.contains(reader->first);
    try {
      reader->second(std::string_view(setting).substr(equals + 1));
    } catch (const InputError& error) {
      throw InputError(fmt::format("--sim {}: {}", setting, error.what()));
    }
  }
  if (options.restart_rad && options.silence_at_s == unbounded) {
    throw InputError(
        "--sim restart_deg needs silence_at_s, the time at which the old connection ends");
  }
  const bool timed_fault =
      std::min({options.lose_reply_at_s, options.silence_at_s, options.interrupt_at_s}) < unbounded;
  if (options.real_time && (timed_fault || options.jitter_s > 0)) {
    throw InputError(
        "--sim real_time=1 has this computer's own link: it cannot be given jitter, a lost reply, "
        "a silence or an interrupt");
  }
  return options;
}

}  // namespace ttserve

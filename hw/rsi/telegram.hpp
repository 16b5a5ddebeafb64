#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "sim/robot/robot.hpp"

// The two XML documents of KUKA's Robot Sensor Interface. Nothing here allocates or reads the
// locale, which is why no XML library does it.

namespace ttserve {

inline constexpr int rsi_axes = 6;

/// E1 to E6, each in millimetres or degrees.
using ExternalAxes = Eigen::Matrix<double, rsi_axes, 1>;

inline constexpr double rsi_mm_per_m = 1000;

/// What the controller sends in every cycle. A robot's rails are its first joints and the
/// controller's first external axes, so a pose has them in front of A1 to A6, in metres.
struct Telegram {
  std::uint64_t ipoc = 0;
  std::optional<JointVector> measured_rad;     ///< AIPos, after the rails' EIPos.
  std::optional<JointVector> uncorrected_rad;  ///< ASPos, after the rails' ESPos if that is sent.
  std::optional<std::uint64_t> late_packets;   ///< Delay
  std::optional<ExternalAxes> external;        ///< EIPos; 0 for a rail, and for an axis left out.
  double resolution_rad = absent;              ///< The last decimal of AIPos.
};

/// Nothing, unless the datagram is a whole `Rob` document with one IPOC, and the elements above are
/// either absent or sound. Other elements are passed over.
std::optional<Telegram> parse_telegram(std::string_view datagram, int rails = 0);

/// The KUKA external control SDK's, or ROS-Industrial's.
enum class Dialect { kuka, ros };

constexpr std::string_view dialect_name(Dialect dialect) {
  return dialect == Dialect::kuka ? "kuka" : "ros";
}

constexpr std::string_view sensor_type(Dialect dialect) {
  return dialect == Dialect::kuka ? "KROSHU" : "ImFree";
}

constexpr std::uint16_t usual_port(Dialect dialect) {
  return dialect == Dialect::kuka ? 59152 : 49152;
}

struct Reply {
  std::uint64_t ipoc = 0;
  JointVector correction_rad;    ///< From the pose in which the connection began; rails first.
  bool stop = false;             ///< The ROS dialect has no word for it.
  std::optional<bool> launcher;  ///< Absent where the controller has no such element.
};

using ReplyBuffer = std::array<char, 384>;

/// The text is in `buffer`.
std::string_view write_reply(const Reply& reply, Dialect dialect, ReplyBuffer& buffer);

}  // namespace ttserve

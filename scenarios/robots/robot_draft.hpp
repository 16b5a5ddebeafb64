#pragma once

#include <array>
#include <string>
#include <variant>
#include <vector>

#include "scenarios/keys/entry.hpp"
#include "sim/robot/robot.hpp"

namespace ttserve {

/// A figure of every joint, which a scenario may set in place of the model's.
struct JointFigure {
  const char* key;
  const char* model_key;  ///< Within a model that is spelt out, where all is in SI units.
  double Joint::*field;
  double to_si;
  Range range;
  const char* meaning;
};

inline constexpr std::size_t joint_figure_count = 13;
extern const std::array<JointFigure, joint_figure_count> joint_figures;

/// The keys of `robot` that mean something only once the model is known.
struct RobotDraft {
  struct BuiltIn {
    bool on_rail;
  };
  struct UrdfFile {
    std::string path;
  };

  std::variant<BuiltIn, UrdfFile, Robot> model;
  std::string flange_link;
  std::vector<double> home_deg;  ///< Empty until given or chosen. Metres for a slide.
  /// Per figure: nothing, one number for all joints, or one per joint with NaN for the model's.
  std::array<std::vector<double>, joint_figure_count> figures;
  bool torque_limits = true;
};

}  // namespace ttserve

#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include "batch/design/buildable.hpp"
#include "scenarios/design_options.hpp"
#include "sim/random.hpp"
#include "task/setup.hpp"

namespace ttserve::design {

/// The figures that a design chooses, in the units of their keys: metres and degrees.
using Placement = Eigen::VectorXd;

/// The places of those figures. The home pose comes last, with one for each joint.
enum Coordinate : int {
  base_x,
  base_y,
  base_z,
  base_yaw,
  base_roll,
  base_pitch,
  launcher_x,
  launcher_y,
  handle_length,
  handle_bend,
  handle_twist,
  first_home,
};

/// The cells that a design may choose among, and the ways from one to another.
class CellSpace {
 public:
  /// Throws InputError on ranges that do not suit the robot.
  CellSpace(PlanSetup setup, const DesignOptions& options);

  [[nodiscard]] const Placement& lower() const { return lower_; }
  [[nodiscard]] const Placement& upper() const { return upper_; }
  /// The scenario's own cell, which need not be within the ranges.
  [[nodiscard]] const Placement& own() const { return own_; }

  /// A change of each figure that makes a clear difference; 0 for one that is not worth a search.
  [[nodiscard]] Placement steps() const;

  [[nodiscard]] PlanSetup setup_at(const Placement& placement) const;

  /// Why a cell cannot be built, with room for a centimetre's error; nothing if it can.
  [[nodiscard]] std::optional<std::string> fault_of(const Placement& placement) const;

  /// Within the ranges, and rounded to what a workshop can measure.
  [[nodiscard]] Placement tidied(Placement placement) const;

  /// So that each change does one thing, the base follows the launcher and keeps facing it, and the
  /// racket stays at home where it was, as seen from the ball.
  [[nodiscard]] Placement moved(const Placement& from, const Placement& change) const;

  /// Anywhere in the ranges, with a back-swing for a home if it can stand there; nothing if the
  /// ball is out of reach.
  [[nodiscard]] std::optional<Placement> drawn(Random& random) const;

  [[nodiscard]] Placement with_home(Placement placement, const JointVector& home_rad) const;

 private:
  void set_ranges(const DesignOptions& options);
  void set_home_ranges(const DesignOptions& options);
  [[nodiscard]] Mat3 racket_frame(const Placement& placement) const;
  [[nodiscard]] bool is_fixed(int first, int count) const;
  /// Whether the base may be turned at will, about the very axis of its first joint.
  [[nodiscard]] bool yaw_is_spare() const;

  PlanSetup setup_;
  BuildRules rules_;
  Mat3 flange_axes_;  ///< Outwards, towards the handle's bend, and across that.
  Placement own_;
  Placement lower_;
  Placement upper_;
};

}  // namespace ttserve::design

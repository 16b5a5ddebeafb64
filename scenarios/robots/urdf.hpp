#pragma once

#include <string>
#include <vector>

#include "scenarios/robots/urdf_xml.hpp"
#include "sim/robot/robot.hpp"

namespace ttserve {

/// The serial arm of a URDF file, from its root link to `flange_link`, or to the flange that is
/// found if that is empty. Whatever else hangs on a link, such as a gripper, adds its inertia and
/// its shape as it stands at zero. Limits are as the file gives them, zero included. Throws
/// InputError that names the file and the cause.
Robot read_urdf(const std::string& path, const std::string& flange_link = "");

/// The same from a file's bytes; `origin` names them in messages. No mesh is read.
Robot parse_urdf(std::string bytes, const std::string& origin, const std::string& flange_link = "");

/// An arm, and what else its file says that a user should hear of.
struct UrdfArm {
  Robot robot;
  Vec3 foot_m = Vec3::Zero();  ///< In the root link: the link that carries the first joint.
  /// No name told which link is the flange, so the last that turns was taken.
  bool flange_guessed = false;
  std::vector<std::string> links_past_flange;  ///< Those that are fixed to it, the last first.
  std::vector<UnusedLimit> unused_limits;
  /// For the base and then each link: why a capsule is assumed for it, or empty if none is.
  std::vector<std::string> why_shape_assumed{};
};

/// As `read_urdf`.
UrdfArm read_urdf_arm(const std::string& path, const std::string& flange_link = "");

/// Whether a tensor is symmetric, without a negative moment about any axis, but for rounding.
bool is_inertia(const Mat3& tensor);

}  // namespace ttserve

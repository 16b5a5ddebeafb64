#pragma once

#include <map>
#include <string>
#include <vector>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// Numbers must be smaller, which keeps their products finite. A limit that is not means "none".
inline constexpr double largest_urdf_number = 1e9;

/// A limit that a URDF states for a joint, in a place that we take none from.
struct UnusedLimit {
  std::string joint;
  std::string words;  ///< Such as "soft_upper_limit of <safety_controller>".
  /// The figure that it would set, and to what; null where we have none of its kind.
  double Joint::*figure = nullptr;
  double value = absent;
};

/// A <collision> element.
struct UrdfBody {
  enum class Form { box, cylinder, sphere, mesh };

  Form form = Form::mesh;
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();  ///< In its link.
  /// A box's edges, a mesh's scale, or else the radius and then the length.
  Vec3 size = Vec3::Ones();
  std::string mesh;   ///< As the file names it.
  std::string fault;  ///< Why the element cannot be read, if it cannot.
};

/// What matters to us of a URDF file, in a form that urdfdom reads rightly.
struct CheckedUrdf {
  /// The links with their inertias, and the joints, which form a tree. Every number is finite.
  std::string xml;
  // By joint. urdfdom does not read these.
  std::map<std::string, double> max_acceleration_rad_s2;
  std::map<std::string, double> max_jerk_rad_s3;
  std::map<std::string, double> max_deceleration_rad_s2;
  std::vector<UnusedLimit> unused_limits;
  std::map<std::string, double> envelope_deceleration_rad_s2;
  std::map<std::string, double> envelope_offset_rad_s;
  std::map<std::string, std::vector<UrdfBody>> bodies;  ///< By link.
};

/// urdfdom reads a bad number as zero and a missing limit as [0, 0], accepts a negative mass, and
/// gives up on a robot over a mesh that we can do without. This throws InputError with the line
/// instead, and leaves out the rest.
CheckedUrdf check_urdf(const std::string& text, const std::string& origin);

}  // namespace ttserve

#include "sim/robot/robot.hpp"

namespace ttserve {

Inertia Inertia::moved(const Eigen::Isometry3d& pose) const {
  return {mass_kg, pose * centre_m, pose.linear() * about_centre_kg_m2 * pose.linear().transpose()};
}

Inertia operator+(const Inertia& a, const Inertia& b) {
  Inertia sum{a.mass_kg + b.mass_kg, Vec3::Zero(), a.about_centre_kg_m2 + b.about_centre_kg_m2};
  if (sum.mass_kg > 0) {
    sum.centre_m = (a.mass_kg * a.centre_m + b.mass_kg * b.centre_m) / sum.mass_kg;
    const Vec3 apart_m = a.centre_m - b.centre_m;
    const double reduced_mass_kg = a.mass_kg * b.mass_kg / sum.mass_kg;
    sum.about_centre_kg_m2 += reduced_mass_kg * (apart_m.squaredNorm() * Mat3::Identity() -
                                                 apart_m * apart_m.transpose());
  }
  return sum;
}

Eigen::Isometry3d MountedRobot::base_pose() const {
  Eigen::Isometry3d pose =
      Eigen::Translation3d(base_m) * Eigen::AngleAxisd(base_yaw_rad, Vec3::UnitZ());
  pose.rotate(Eigen::AngleAxisd(base_tilt_rad.y(), Vec3::UnitY()));
  pose.rotate(Eigen::AngleAxisd(base_tilt_rad.x(), Vec3::UnitX()));
  return pose;
}

}  // namespace ttserve

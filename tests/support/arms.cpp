#include "tests/support/arms.hpp"

#include "scenarios/robots/kr6.hpp"

namespace ttserve {
namespace {

Eigen::Isometry3d random_pose(Random& random) {
  const Vec3 origin_m = 0.2 * random.normal3();
  const Vec3 axis = random.direction();
  return Eigen::Translation3d(origin_m) * Eigen::AngleAxisd(random.uniform(0, 3), axis);
}

}  // namespace

MountedRobot mounted_kr6() {
  MountedRobot mounted;
  mounted.robot = kr6_r900_2();
  mounted.home_rad = kr6_home_rad();
  return mounted;
}

MountedRobot random_arm(int joints, Random& random) {
  MountedRobot mounted;
  for (int i = 0; i < joints; ++i) {
    Joint& joint = mounted.robot.joints.emplace_back();
    joint.name = "J" + std::to_string(i + 1);
    joint.placement = random_pose(random);
    joint.axis = random.direction();
    const Inertia upright{random.uniform(1, 5), Vec3::Zero(), Vec3(0.02, 0.03, 0.04).asDiagonal()};
    joint.link = upright.moved(random_pose(random));
    joint.rotor_inertia_kg_m2 = random.uniform(0, 0.5);
    joint.viscous_friction_nm_s = random.uniform(0, 2);
    joint.coulomb_friction_nm = random.uniform(0, 2);
    if (joints > 7 && (i + joints) % 4 == 0) {
      joint.kind = JointKind::prismatic;
      joint.lower_rad = -0.5;
      joint.upper_rad = 0.8;
    }
  }
  mounted.robot.flange = random_pose(random);
  mounted.racket_inertia_kg_m2 = Vec3(1e-3, 2e-3, 3e-3).asDiagonal();
  mounted.home_rad = JointVector::Zero(joints);
  return mounted;
}

JointState random_joint_state(int joints, Random& random) {
  const auto within = [&](double bound) {
    JointVector values(joints);
    for (double& value : values) {
      value = random.uniform(-bound, bound);
    }
    return values;
  };
  return {within(7), within(4), within(20)};
}

}  // namespace ttserve

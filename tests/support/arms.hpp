#pragma once

#include "sim/random.hpp"
#include "sim/robot/arm_model.hpp"

namespace ttserve {

/// The KR6 R900-2 with the default base, home and racket.
MountedRobot mounted_kr6();

/// An arm with nothing special about it: skew axes, turned frames, rotor inertia and friction.
/// Of more than seven joints, every fourth slides: the first is among them with eight, and the
/// fourth with nine.
MountedRobot random_arm(int joints, Random& random);

JointState random_joint_state(int joints, Random& random);

}  // namespace ttserve

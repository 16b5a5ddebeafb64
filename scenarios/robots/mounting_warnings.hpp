#pragma once

#include "scenarios/findings.hpp"
#include "scenarios/robots/robot_draft.hpp"
#include "scenarios/robots/urdf.hpp"
#include "task/setup.hpp"

// What is allowed of a mounted robot, but is seldom meant.

namespace ttserve {

/// `foot_height_m` is that of the arm's lowest link above the model's root.
void warn_of_unlikely_mounting(const PlanSetup& setup, double foot_height_m,
                               const Findings& findings);

/// Says where the racket went, if its link is a guess or it sticks out sideways by default.
void warn_of_racket_link(const UrdfArm& urdf, const MountedRobot& mounted,
                         const Findings& findings);

/// Names the links whose real shape is not known, unless the draft gives them a radius.
void warn_of_assumed_shapes(const UrdfArm& urdf, const RobotDraft& draft, const Robot& robot,
                            const Findings& findings);

/// Names the file's limits that `robot` does not keep.
void warn_of_unused_limits(const UrdfArm& urdf, const Robot& robot, const Findings& findings);

}  // namespace ttserve

#pragma once

#include "scenarios/findings.hpp"
#include "scenarios/robots/robot_draft.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// Gives the setup's robot its model, limits and home pose, and checks that the setup's arm can be
/// planned with it. Afterwards the draft stands alone: it names no file, and has a home pose.
void mount_robot(RobotDraft& draft, PlanSetup& setup, const Findings& findings);

}  // namespace ttserve

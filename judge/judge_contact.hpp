#pragma once

#include "task/plan.hpp"
#include "task/setup.hpp"

// What the validators of the stroke and of the motion share.

namespace ttserve {

/// Strikes a ball, rolls it out and scores it. `tossed_to_m` is the hit point of its toss.
/// This is for what a racket really did, so it judges the ball alone. `judge_stroke` also holds a
/// stroke to the limits that it was planned under.
Outcome judge_contact(const PlanSetup& setup, const BallState& ball, const Vec3& tossed_to_m,
                      const Stroke& stroke, const Target& target);

void reject(Outcome& outcome, std::string reason);

}  // namespace ttserve

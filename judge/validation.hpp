#pragma once

#include "sim/robot/arm_model.hpp"
#include "sim/robot/kinematics.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

// Single verdicts on a planner's answers. Each call sets up a referee: to judge many answers, or
// those of another method, use judge/referee.hpp.

namespace ttserve {

/// Rolls a stroke out and scores it against a target.
Outcome judge_stroke(const PlanSetup& setup, const Vec3& hit_point_m, const Stroke& stroke,
                     const Target& target);

ServeResult judge_serve(const PlanSetup& setup, const Vec3& hit_point_m, const Target& target,
                        const ServePlan& plan);

/// Checks a motion's limits, and serves with the racket state that its hit node really has; with
/// face contact, a full motion is played against the toss. Its torques are recomputed. The setup
/// must have an arm.
ArmResult judge_motion(const PlanSetup& setup, const ArmModel& arm, const Hit& hit,
                       const Target& target, ArmPlan plan);

struct Touch;

/// Rolls out and scores a touch of sim/contact.hpp. `tossed_to_m` is the hit point of its toss.
Outcome judge_touch(const PlanSetup& setup, const Touch& touch, const Vec3& tossed_to_m,
                    const Target& target);

/// What a racket makes of the stroke that was meant, with the face that is nearer to it.
Stroke reached_stroke(const ArmOptions& options, const RacketState& racket, const Stroke& meant);

}  // namespace ttserve

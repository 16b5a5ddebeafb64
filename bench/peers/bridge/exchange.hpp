#pragma once

#include <nlohmann/json.hpp>

#include "sim/robot/arm_model.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

// What the bridge's problems share: how an arm and a motion are written, and how a motion is
// judged.

namespace ttserve::peers {

using nlohmann::json;

/// A peer that claims success has converged if our own equations hold this well at its answer.
inline constexpr double peer_violation = 1e-6;

/// A null is not a number.
Eigen::VectorXd vector_of(const json& list);

json json_of(const ArmModel& arm);
json json_of(const Hit& hit);
json json_of(const Motion& motion);

/// Our validator's word on an answer: a motion as `json_of` writes it, with its claim of `success`
/// and its `cost`.
json judge_answer(const PlanSetup& setup, const ArmModel& arm, const Hit& hit, const Target& target,
                  const json& answer);

}  // namespace ttserve::peers

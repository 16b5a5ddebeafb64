#pragma once

#include "judge/plan_referee.hpp"
#include "sim/random.hpp"
#include "solvers/corrector.hpp"

namespace ttserve {

/// Tosses a valid plan's ball with the scatter of the setup's `replan`, measures it `lead_s` before
/// the hit, and plays the real ball with and without the correction.
CorrectionTrial try_correction(const PlanSetup& setup, PlanReferee& referees, const Plan& plan,
                               Corrector& corrector, Random random);

}  // namespace ttserve

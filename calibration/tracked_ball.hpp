#pragma once

#include <span>

#include "calibration/ball_estimator.hpp"
#include "calibration/landings.hpp"
#include "sim/random.hpp"
#include "task/cell.hpp"

// What a tracker shows of one serve: the toss, the launch that made it, and the two bounces.

namespace ttserve {

/// The toss that a launch should give. Beside the scatter from toss to toss, it allows for a
/// launcher whose place, delay and gain were never calibrated.
FlightPrior toss_prior(const Ball& ball, const Launcher& launcher, const Launch& launch,
                       const TossScatter& scatter);

/// One toss of a launcher with this scatter, as it leaves.
PathPoint scattered_toss(const Vec3& place_m, const Launch& launch, const TossScatter& scatter,
                         Random& random);

/// What a tracker reports of a ball in a place: with its noise, or now and then an outlier.
Vec3 tracked_position_m(const TrackerModel& tracker, const Vec3& place_m, Random& random);

/// Where a ball in free flight passes a height, on the pass that is nearest to its own time. The
/// time is absent if it does not.
PathPoint passing_height(const Ball& ball, PathPoint near, double height_m);

/// The bounces of a serve, from the flight between them. `expected` is the model's rollout of the
/// ball that was struck at `hit_s`. A bounce near which the ball was not seen is absent.
SeenServe find_bounces(const World& world, std::span<const TimedPosition> positions, double hit_s,
                       const Rollout& expected, double noise_m);

}  // namespace ttserve

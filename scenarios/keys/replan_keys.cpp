#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {
namespace {

void toss_scatter_keys(Keys& keys, TossScatter& scatter) {
  keys.add("speed_m_s", scatter.speed_m_s, between(0, 1), "Error of the launch speed.");
  keys.angle("direction_deg", scatter.direction_rad, between(0, 10),
             "Error of the launch direction, about each horizontal axis.");
  keys.add("timing_s", scatter.timing_s, between(0, 0.1), "Error of the launch time.");
  keys.add("measured_position_m", scatter.measured_position_m, between(0, 0.1),
           "Error of the measured position, per axis.");
  keys.add("measured_velocity_m_s", scatter.measured_velocity_m_s, between(0, 1),
           "Error of the measured velocity, per axis.");
}

void tracker_keys(Keys& keys, TrackerModel& tracker) {
  keys.add("rate_hz", tracker.rate_hz, between(10, 1000), "Frames per second.");
  keys.add("latency_s", tracker.latency_s, between(0, 0.2),
           "From the exposure until the position arrives.");
  keys.add("noise_m", tracker.noise_m, between(0, 0.02), "Standard deviation, per axis.");
  keys.add("outlier_share", tracker.outlier_share, between(0, 1),
           "The share of positions that are centimetres or decimetres off.");
  keys.add("blind_s", tracker.blind_s, between(0, 5),
           "The ball is hidden for this long before the hit.");
}

}  // namespace

void launcher_keys(Keys& keys, LauncherResponse& launcher) {
  keys.add("delay_s", launcher.delay_s, between(-0.1, 0.1),
           "The ball leaves this much later than `replay --launcher-delay-ms` says.");
  keys.add("gain", launcher.gain, between(0.5, 2), "The ball's speed per speed that is set.");
}

void replan_keys(Keys& keys, ReplanTrial& replan) {
  keys.add("hit_point_sigma_m", replan.hit_point_sigma_m, between(0, 1),
           "The hit point moves by this standard deviation per axis. Unused with `lead_s`.");
  keys.add("seed", replan.seed, {}, "Seeds the random moves and tosses.");
  keys.add("warm", replan.warm, "If not, the second plan starts from nothing, for comparison.");
  keys.add("keep_stroke", replan.keep_stroke,
           "Move the arm's hit point, but do not replan the ball.");
  keys.add("sqp_steps", replan.sqp_steps, between(1, 1000),
           "Real-time iteration of the swing with this many steps, in place of a full solve.");
  keys.add("lead_s", replan.lead_s, positive_up_to(5),
           "Keeps the plan, scatters its toss, measures the ball this long before the hit and "
           "corrects the running motion.");
  keys.section("scatter", replan.scatter, toss_scatter_keys,
               "Standard deviations of that toss and of its measurement.");
  keys.add("max_iterations", replan.max_iterations, between(1, 1000),
           "A correction in flight stops after this many iterations.");
  keys.section("tracker", replan.tracker, tracker_keys,
               "With this section, the toss is estimated from a tracker's positions and corrected "
               "for again and again until `lead_s` before the hit.");
}

}  // namespace ttserve

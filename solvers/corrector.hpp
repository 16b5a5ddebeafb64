#pragma once

#include <memory>
#include <string_view>

#include "solvers/stroke/robust_search.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// The tossed ball as a camera sees it, in the frame of sim/world.hpp.
struct MeasuredBall {
  Vec3 position_m = Vec3::Constant(absent);
  Vec3 velocity_m_s = Vec3::Constant(absent);
  double age_s = 0;  ///< How long before `now_s` it was there.
  /// Of the position and then the velocity, as a BallEstimator gives it. The wider it is, the less
  /// the motion is changed; zero takes the measurement as exact.
  Eigen::Matrix<double, 6, 6> covariance = Eigen::Matrix<double, 6, 6>::Zero();
};

struct CorrectionOptions {
  int max_iterations = 8;
  /// The time after which the answer is of no use. With one, the answer depends on the machine.
  double deadline_s = unbounded;
  /// How far any part of the arm may be from where the plan has it at the same instant.
  double max_deviation_m = unbounded;
  /// The drives' first-order filter. The limits hold for the commands, and the ball meets the arm
  /// as the drives move it.
  double smoothing_s = 0;
  /// A ball that would meet the blade farther out is fetched back to this share of its radius.
  double outermost_share = 0.6;
};

/// From a launch to its hit. A shorter toss leaves too little time to see it and change the stroke.
inline constexpr double shortest_correctable_toss_s = 0.4;

struct Correction {
  /// The motion to run from now on. Up to now it is the running one, so it is read on the same
  /// clock. It keeps every limit and clearance, and ends at rest at home at the same time.
  Motion motion;
  bool applied = false;     ///< If not, `motion` is the running one.
  std::string_view reason;  ///< Why not; static text.
  int iterations = 0;
  /// Where the measured ball lands with `motion`, and with the running one. NaN where there is no
  /// valid serve.
  Vec2 landing_m = Vec2::Constant(absent);
  Vec2 uncorrected_landing_m = Vec2::Constant(absent);
  double deviation_m = absent;  ///< Of an applied motion from the plan's, at the most.
};

/// Corrects a full motion that is under way for a toss that went astray, so that the ball lands and
/// spins as it was planned to, and keeps the goals that the plan met. The blade may meet the ball
/// earlier or later, and off its centre.
///
/// It is meant for a control loop: only construction allocates. Use one per thread. An answer
/// depends on the setup and the arguments alone.
class Corrector {
 public:
  static constexpr int default_iterations = CorrectionOptions{}.max_iterations;

  /// For the plans of one setup, by either planner. Throws InputError unless it has a toss and a
  /// full motion.
  explicit Corrector(PlanSetup setup);
  Corrector(Corrector&& other) noexcept;
  Corrector& operator=(Corrector&& other) noexcept;
  ~Corrector();

  /// `now_s` is the time of the motion up to which commands have been sent, or will have been when
  /// this returns. Unless `max_iterations` steps find a motion that passes every check and serves
  /// better, the running plan stands. The result is valid until the next call.
  ///
  /// Throws InputError on a plan that is not a valid one of this setup. A measurement that is not
  /// finite leaves the running plan standing.
  const Correction& correct(const Plan& plan, double now_s, const MeasuredBall& ball,
                            int max_iterations = default_iterations);

  /// The same while the arm runs an earlier correction of the plan, which may be this object's own.
  const Correction& correct(const Plan& plan, const Motion& running, double now_s,
                            const MeasuredBall& ball, int max_iterations = default_iterations);

  /// The same with every option.
  const Correction& correct(const Plan& plan, const Motion& running, double now_s,
                            const MeasuredBall& ball, const CorrectionOptions& options);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve

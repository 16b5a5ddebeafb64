#pragma once

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "judge/monte_carlo.hpp"
#include "sim/broken_limit.hpp"
#include "sim/contact.hpp"
#include "task/cell.hpp"
#include "task/goal.hpp"

namespace ttserve {

/// What the referee looks at, beyond the touch and the flight. All of it by default.
struct Scrutiny {
  bool arm_limits = true;    ///< Ranges, speeds, accelerations, jerks, torques and clearances.
  bool ball_path = true;     ///< The launcher's speeds, and the ball against arm and obstacles.
  bool serve_limits = true;  ///< The rubber's grip, and the limits of the `serve` section.
  bool margins = false;  ///< Also the room over the net and inside the lines that a plan leaves.
  bool figures = true;   ///< The peak and the next bounce, even where no goal needs them.
  double from_s = -unbounded;  ///< What is over by then is taken as it was.
  /// For a cell that is not quite the planned one, which is what the arm's margins are there for.
  /// Only a contact then breaks a clearance.
  bool forgive_margins = false;

  /// What becomes of the ball, whatever arm and rubber were allowed to do.
  static Scrutiny of_ball() { return {.arm_limits = false, .serve_limits = false}; }
  /// Only the blade at the touch. The ruling's figures are then smooth in motion and ball.
  static Scrutiny of_blade() {
    return {.arm_limits = false, .ball_path = false, .serve_limits = false, .figures = false};
  }
};

/// What happened to one answer. `Referee::outcome` puts it into words.
struct Ruling {
  Touch touch;
  BallState struck{Vec3::Constant(absent), Vec3::Constant(absent), Vec3::Constant(absent)};
  Rollout rollout;
  FlightFigures<double> flight;
  double impact_speed_m_s = absent;
  Vec3 spin_rps = Vec3::Constant(absent);  ///< Where and in the frame that the cell's options say.
  double landing_error_m = absent;
  double spin_error_rps = absent;
  std::string_view fault;        ///< Why the ball is no serve; static text.
  std::string_view broken_rule;  ///< Of the ITTF's; static text.
  BrokenLimits broken;
  std::bitset<Goals::capacity> missed_goals;  ///< By their places in `all_goals()`.
  bool within_tolerance = false;              ///< Of landing and spin.

  std::optional<BrokenLimit> lost_margin;  ///< The narrowest gap that was forgiven.

  [[nodiscard]] bool valid() const { return fault.empty() && broken.empty(); }
  [[nodiscard]] bool met() const { return valid() && within_tolerance && missed_goals.none(); }
};

/// Plays an answer in a cell and says what happened. It knows nothing of who made the answer, and
/// shares the equations with the optimisers, but not their integrator or their events.
///
///     Referee referee(cell_of(setup));
///     const Ruling ruling = referee.judge(request, motion, launch);
///     if (!ruling.met()) { say(referee.outcome(ruling).reason); }
///
/// Only construction and the words allocate, so it may run in a control loop. Use one per thread.
class Referee {
 public:
  explicit Referee(Cell cell);
  Referee(Referee&& other) noexcept;
  Referee& operator=(Referee&& other) noexcept;
  ~Referee();

  [[nodiscard]] const Cell& cell() const;
  /// Throws InputError if the cell has no robot.
  [[nodiscard]] const ArmModel& arm() const;

  /// Puts another launcher in the place of the cell's, at the same height.
  void set_launcher(const Launcher& launcher);

  /// A stroke, for the ball alone. `ball` is as the racket meets it: on its way up or down from the
  /// launcher, which is taken to be right below it, or incoming for a return.
  Ruling judge(const Request& request, const Stroke& stroke, const BallState& ball,
               const Scrutiny& scrutiny = {});

  /// The same for a touch that is already known, with its fault if it has one.
  Ruling judge(const Request& request, const Touch& touch, const Scrutiny& scrutiny = {});

  /// A motion against the ball that the cell's launcher tosses. A return's ball comes to
  /// `serve.hit_point_m` at the motion's hit. The touch is looked for near the motion's hit node.
  Ruling judge(const Request& request, const Motion& motion, const Launch& launch,
               const Scrutiny& scrutiny = {});

  /// The same against a ball that went astray, given at any one time of its flight. The rules of
  /// the toss are still judged by the launch.
  Ruling judge(const Request& request, const Motion& motion, const Launch& launch,
               const PathPoint& ball, const Scrutiny& scrutiny = {});

  /// The limits of the arm alone, with the launcher in its place. With a launch, the arm must keep
  /// clear of its ball too.
  BrokenLimits check(const Motion& motion, const std::optional<Launch>& launch = std::nullopt);

  /// A stored motion may have been planned when each link was taken for one capsule, and so have
  /// lost some margin to the real shapes. If that is all, this empties its broken limits and gives
  /// the narrowest gap. It may allocate.
  std::optional<BrokenLimit> forgive_real_shapes(const Motion& motion,
                                                 const std::optional<Launch>& launch,
                                                 BrokenLimits& broken);

  /// For the Monte Carlo of a serve. With a motion, which must outlive the result like the referee,
  /// the blade follows the arm.
  [[nodiscard]] NominalServe nominal(const Request& request, const BallState& ball,
                                     const Motion* motion = nullptr) const;

  [[nodiscard]] Outcome outcome(const Ruling& ruling) const;
  [[nodiscard]] std::string describe(const BrokenLimit& broken) const;

 private:
  struct Workspace;
  std::unique_ptr<Workspace> workspace_;
};

/// Makes an outcome neither valid nor legal nor met.
void reject(Outcome& outcome, std::string reason);

}  // namespace ttserve

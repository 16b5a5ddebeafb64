#pragma once

#include <array>
#include <memory>

#include "solvers/combined/toss_choice.hpp"
#include "solvers/stroke/serve_problem.hpp"
#include "solvers/trajectory/blade_rows.hpp"

namespace ttserve::combined {

// Beside an effort of about 1, which is every limit half used for two seconds.
inline constexpr double cost_per_stretch = 0.3;
/// A lob is easy on the arm, but the air has long to work on it and so has the receiver.
inline constexpr double cost_per_flight_s = 1.5;
/// A lob or a smash into the table can have any axis of spin, and so be a little more exact than
/// the serve that was meant. A flight longer than a usual one by the second counts as a whole miss.
inline constexpr double usual_flight_s = 1.1;
inline constexpr double lob_scale_s = 0.35;
/// An error of timing tilts a turning face, and moves a fast ball along it.
inline constexpr double turning_scale_rad_s = 15;
inline constexpr double root_fall_scale = 1.5;
/// A ball with no more than its margin over the net costs the square of the first; room makes that
/// fade.
inline constexpr double near_net_scale = 0.6;
inline constexpr double net_room_m = 0.04;

/// The cost of missing the request, per squared tolerance, and of a stroke that is easily upset.
struct CombinedWeights {
  double landing = 1;
  double spin = 1;
  double sureness = 1;
  double lob_share = 1;  ///< Of the lesser of the first two.

  [[nodiscard]] double lob() const { return lob_share * std::min(landing, spin); }
};

/// How far a serve is from its request, in tolerances. It meets it while both are within 1.
struct Miss {
  double landing = absent;
  double spin = absent;
  double lob = 0;  ///< It counts like them, but does not decide whether the request is met.

  [[nodiscard]] double worst() const { return std::max(landing, spin); }
  [[nodiscard]] double lesser() const { return std::min(landing, spin); }
  [[nodiscard]] double size() const { return std::hypot(landing, spin); }
  [[nodiscard]] double with_lob() const { return std::hypot(landing, spin, lob); }
};

serve::Guess guess_of(const ServePlan& plan);

/// The serve problem and the blade that makes its stroke, as the hit of one full motion. After the
/// joints come the serve's own variables, and then the hit's height, the root of the ball's fall
/// and the motion's stretch. Every constraint of the serve problem is one of its rows.
class CombinedProblem final : public trajectory::HitProblem {
 public:
  /// The arm must outlive this. `nodes` are the RK4 steps of the ball's phases.
  CombinedProblem(const ArmModel& arm, const PlanSetup& setup, const std::array<int, 3>& nodes);

  void pose(const Target& target, const TossChoice& tosses, const ServeMargins& margins = {});
  /// A ball that is already in the air, and a motion whose timing is given.
  void pose_in_flight(const Target& target, const BallState& at_hit);

  /// The variables of a start. It also chooses the branch of the table's law.
  trajectory::HitVector variables_of(const JointVector& q_rad, const JointVector& dq_rad_s,
                                     const serve::Guess& guess, double hit_height_m, double fall_m,
                                     double stretch);

  void evaluate(nlp::Point& point) override;
  void differentiate(nlp::Point& point) override;
  void add_curvature(const nlp::Point& point, const Eigen::VectorXd& slopes,
                     trajectory::HitMatrix& hessian) override;
  [[nodiscard]] std::optional<Vec3> ball_m(double from_hit_s) const override;
  void add_ball_gradient(double from_hit_s, const Vec3& weights_by_axis,
                         trajectory::HitVector& gradient) const override;

  // Of the point that was evaluated last.
  [[nodiscard]] Miss miss() const;
  [[nodiscard]] const Vec3& hit_point_m() const { return falling_.position_m; }
  [[nodiscard]] double fall_m() const { return root_fall_ * root_fall_; }
  [[nodiscard]] serve::Guess guess() const { return serve_->guess_at(serve_point_); }
  [[nodiscard]] Vec2 landing_m() const { return serve_->landing_at(serve_point_); }
  [[nodiscard]] double serve_slack(int row) const { return serve_point_.values[row]; }
  [[nodiscard]] const serve::ServeProblem& serve() const { return *serve_; }

  [[nodiscard]] const TossChoice& tosses() const { return tosses_; }
  /// The row or bound here of one of the serve's, both numbered as nlp::Shape's multipliers.
  [[nodiscard]] int multiplier_of_serve(int id) const;
  [[nodiscard]] int height_variable() const { return first_of_serve_ + serve_->shape.variables; }
  [[nodiscard]] int lowest_apex_row() const { return shape.first_equality() - 2; }

  trajectory::BladeRows blade;
  CombinedWeights weights;
  serve::Branch branch = serve::Branch::sliding;
  double net_widening_m = 0;

 private:
  /// The serve's rows a little to either side, along the hit's height or the root of the fall.
  struct Neighbours {
    nlp::Point below;
    nlp::Point above;
  };

  CombinedProblem(const ArmModel& arm, const PlanSetup& setup,
                  std::unique_ptr<serve::ServeProblem> serve);

  [[nodiscard]] TossFlight toss_to(double hit_height_m, double root_fall) const;
  void pose_serve(const BallState& ball);
  void take_serve_bounds();
  [[nodiscard]] bool is_free(int variable) const { return lower[variable] < upper[variable]; }
  template <class Visit>
  void for_each_serve_row(const Visit& visit) const;
  [[nodiscard]] double net_nearness() const;
  [[nodiscard]] double lob() const;
  void differentiate_toss(nlp::Point& point);
  void differentiate_sureness(nlp::Point& point) const;

  int joints_;
  int first_of_serve_;
  bool solid_;
  double launch_height_m_;
  double max_stretch_;
  std::unique_ptr<serve::ServeProblem> serve_;
  ServeRequest request_;
  TossChoice tosses_;
  bool in_flight_ = false;

  nlp::Point serve_point_;
  mutable nlp::Point probe_;
  std::array<Neighbours, 2> neighbours_;
  Eigen::VectorXd serve_slopes_;
  std::optional<TossFlight> toss_;
  BallState falling_;
  BallState struck_;
  Stroke stroke_;
  Vec2 tilt_ = Vec2::Zero();
  double root_fall_ = 0;
  double stretch_ = 1;
};

}  // namespace ttserve::combined

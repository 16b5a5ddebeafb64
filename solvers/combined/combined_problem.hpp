#pragma once

#include <array>
#include <bitset>
#include <memory>

#include "solvers/combined/request_cost.hpp"
#include "solvers/combined/toss_choice.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "solvers/stroke/serve_problem.hpp"
#include "solvers/trajectory/blade_rows.hpp"

namespace ttserve::combined {

/// The rows of the cost. Those of the constraints follow.
namespace row {
enum : int {
  time_cost,
  spin,
  landing = spin + 3,
  turning = landing + 2,
  falling = turning + 3,
  near_net,
  lob,
  goal_slack,
  form_height,
  form_time,
  form_apex,
  form_racket_speed,
  form_impact_speed,
  inequalities
};
}

serve::Guess guess_of(const ServePlan& plan);

/// Of `serve::goal_rows()`, those that have no slack.
using FirmRows = std::bitset<Goals::capacity * Goal::most_margins>;

/// The serve problem and the blade that makes its stroke, as the hit of one full motion. After the
/// joints come the serve's own variables, and then the hit's height, the root of the ball's fall
/// and the motion's stretch. With `serve.goal_rows` the last is a slack, by which all goals give
/// way. Every constraint of the serve problem is one of its rows.
class CombinedProblem final : public trajectory::HitProblem {
 public:
  /// The arm must outlive this. `nodes` are the RK4 steps of the ball's phases.
  CombinedProblem(const ArmModel& arm, const PlanSetup& setup, const std::array<int, 3>& nodes);

  void set_up(const Request& request, const TossChoice& tosses, const ServeMargins& margins = {});
  /// A ball that is already in the air, and a motion whose timing is given.
  void set_up_in_flight(const Request& request, const BallState& at_hit);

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
  [[nodiscard]] int lowest_apex_row() const { return shape.first_equality() - 3; }
  [[nodiscard]] int toss_time_row() const { return shape.first_equality() - 1; }
  /// The cost of the miss, at the present weights.
  [[nodiscard]] double miss_cost() const;
  /// The rows of goals that are missed only because the slack is there for the sake of others.
  [[nodiscard]] FirmRows needlessly_missed() const;

  trajectory::BladeRows blade;
  CombinedWeights weights;
  serve::Branch branch = serve::Branch::sliding;
  double net_widening_m = 0;
  FirmRows firm;

 private:
  /// The serve's rows a little to either side, along the hit's height or the root of the fall.
  struct Neighbours {
    nlp::Point below;
    nlp::Point above;
  };

  CombinedProblem(const ArmModel& arm, const PlanSetup& setup,
                  std::unique_ptr<serve::ServeProblem> serve);

  [[nodiscard]] TossFlight toss_to(double hit_height_m, double root_fall) const;
  void give_serve(const BallState& ball);
  void take_serve_bounds();
  [[nodiscard]] bool is_free(int variable) const { return lower[variable] < upper[variable]; }
  [[nodiscard]] bool minds_toss_time() const {
    return min_toss_time_s_ > 0 && (is_free(height_variable()) || is_free(height_variable() + 1));
  }
  template <class Visit>
  void for_each_serve_row(const Visit& visit) const;
  [[nodiscard]] double net_nearness() const;
  [[nodiscard]] double lob() const;
  void differentiate_toss(nlp::Point& point);
  void differentiate_sensitivity(nlp::Point& point) const;

  // In goal_terms.cpp.
  [[nodiscard]] bool has_goal_rows() const { return serve_->options().goal_rows; }
  [[nodiscard]] int slack_variable() const { return stretch_variable + 1; }
  [[nodiscard]] double missed_goals() const;
  void set_up_goals(const Goals& goals);
  void evaluate_goals(nlp::Point& point);
  void differentiate_goals(nlp::Point& point) const;
  void evaluate_form(nlp::Point& point);
  void differentiate_form(nlp::Point& point) const;
  void add_form_slopes(const Eigen::VectorXd& slopes);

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
  double slack_ = 0;
  bool minds_lobs_ = true;
  double near_net_scale_;
  double min_toss_time_s_;
  std::vector<Box> obstacles_;
  /// Good form as far as the request leaves it open.
  std::optional<GoodForm> form_;
  /// The derivative of each row of good form by what it looks at; 0 where form is kept.
  std::array<double, row::inequalities - row::form_height> form_slopes_{};
  int height_row_ = 0;  ///< Of the serve, for the goal of its height.
};

}  // namespace ttserve::combined

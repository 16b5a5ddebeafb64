#pragma once

#include <array>
#include <bitset>
#include <memory>

#include "solvers/combined/request_cost.hpp"
#include "solvers/combined/toss_choice.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::combined {

/// The rows of the cost. Those of the constraints follow.
namespace row {
enum : int {
  time_cost,
  spin,
  landing = spin + 3,
  racket = landing + 2,  ///< Three for what is known of the arm.
  falling = racket + 3,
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

/// Of `serve::goal_rows()`, those that have no slack.
using FirmRows = std::bitset<Goals::capacity * Goal::most_margins>;

/// The ball's part of a problem: the serve from a toss that is chosen with it, and the cost of
/// missing the request. Its variables are the serve's own, the hit's height, the root of the ball's
/// fall and, with `serve.goal_rows`, a slack by which all goals give way. Every constraint of the
/// serve problem is one of its rows.
class TossedServe {
 public:
  /// What the problem that it is a part of has beside it. Those equalities come last.
  struct Surplus {
    int variables_before = 0;
    int variables_after = 0;
    int equalities = 0;
  };

  /// `nodes` are the RK4 steps of the ball's phases.
  TossedServe(const PlanSetup& setup, const std::array<int, 3>& nodes, const Surplus& surplus);

  // Of the point that was evaluated last.
  [[nodiscard]] Miss miss() const;
  /// The cost of the miss, at the present weights.
  [[nodiscard]] double miss_cost() const;
  /// The rows of goals that are missed only because the slack is there for the sake of others.
  [[nodiscard]] FirmRows needlessly_missed() const;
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
  [[nodiscard]] int lowest_apex_row() const { return whole_.first_equality() - 3; }
  [[nodiscard]] int toss_time_row() const { return whole_.first_equality() - 1; }

  /// The next step measures the serve's curvature anew, so that it owes nothing to earlier solves.
  void forget_curvature() { curvatures_at_.reset(); }

  CombinedWeights weights;
  serve::Branch branch = serve::Branch::sliding;
  double net_widening_m = 0;
  FirmRows firm;

 protected:
  /// One of a problem's vectors with an entry for each variable.
  using Variables = Eigen::Ref<Eigen::VectorXd>;

  void write_reach(Variables reach) const;
  void set_up_serve(const Request& request, const TossChoice& tosses, const ServeMargins& margins,
                    Variables lower, Variables upper);
  /// After `set_up_serve`, for a ball that is already in the air.
  void take_ball_in_flight(const BallState& at_hit);
  /// Poses the serve problem with the ball of a toss.
  void give_toss(double hit_height_m, double fall_m);
  /// The variables of a start from the toss that was given last. It also chooses the branch of the
  /// table's law.
  void write_start(const serve::Guess& guess, double fall_m, Variables variables);

  void evaluate_serve(nlp::Point& point);
  void differentiate_serve(nlp::Point& point);
  void add_serve_curvature(const Eigen::VectorXd& slopes, Eigen::Ref<Eigen::MatrixXd> hessian);

  int first_of_serve_;
  bool in_flight_ = false;
  std::unique_ptr<serve::ServeProblem> serve_;
  nlp::Shape whole_;
  nlp::Point serve_point_;
  mutable nlp::Point probe_;
  std::optional<TossFlight> toss_;
  BallState falling_;
  Stroke stroke_;

 private:
  [[nodiscard]] TossFlight toss_to(double hit_height_m, double root_fall) const;
  void give_serve(const BallState& ball);
  [[nodiscard]] bool minds_toss_time() const {
    return min_toss_time_s_ > 0 && (is_free_[0] || is_free_[1]);
  }
  template <class Visit>
  void for_each_serve_row(const Visit& visit) const;
  [[nodiscard]] double net_nearness() const;
  [[nodiscard]] double lob() const;
  void differentiate_toss(nlp::Point& point);
  /// The ball of the present toss, with its height (0) or the root of its fall (1) moved.
  TossFlight give_moved_toss(int which, double by);
  void measure_curvatures();

  // In goal_terms.cpp.
  [[nodiscard]] bool has_goal_rows() const { return serve_->options().goal_rows; }
  [[nodiscard]] int slack_variable() const { return height_variable() + 2; }
  [[nodiscard]] double missed_goals() const;
  void set_up_goals(const Goals& goals);
  void evaluate_goals(nlp::Point& point);
  void differentiate_goals(nlp::Point& point) const;
  void evaluate_form(nlp::Point& point);
  void differentiate_form(nlp::Point& point) const;
  void add_form_slopes(const Eigen::VectorXd& slopes);

  double launch_height_m_;
  double near_net_scale_;
  double min_toss_time_s_;
  std::vector<Box> obstacles_;

  ServeRequest request_;
  TossChoice tosses_;
  std::optional<GoodForm> form_;   ///< As far as the request leaves it open.
  std::array<bool, 2> is_free_{};  ///< The hit's height, and the fall.
  bool minds_lobs_ = true;
  int height_row_ = 0;  ///< Of the serve, for the goal of its height.

  /// The serve's variables, the hit's height and the root of the fall.
  static constexpr int curved = nlp::small_width + 2;
  using CurvedVector = Eigen::Matrix<double, curved, 1, Eigen::DontAlign>;
  /// The Hessian of each of the serve's rows, and where they were measured.
  std::vector<Eigen::Matrix<double, curved, curved>> curvatures_;
  std::optional<CurvedVector> curvatures_at_;
  nlp::Point centre_;
  Eigen::VectorXd serve_slopes_;
  double root_fall_ = 0;
  double slack_ = 0;
  /// The derivative of each row of good form by what it looks at; 0 where form is kept.
  std::array<double, row::inequalities - row::form_height> form_slopes_{};
};

}  // namespace ttserve::combined

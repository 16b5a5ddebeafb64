#include "solvers/combined/ball_search.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/combined/search_tuning.hpp"

namespace ttserve::combined {
namespace {

PlanSetup for_ball_alone(PlanSetup setup) {
  double& fastest_m_s = setup.serve.max_racket_speed_m_s;
  fastest_m_s = std::min(fastest_m_s, ball_tuning.fastest_racket_m_s);
  return setup;
}

}  // namespace

bool BallOptimum::is_like(const BallOptimum& other) const {
  return (guess.stroke.velocity_m_s - other.guess.stroke.velocity_m_s).norm() <
             ball_tuning.like_speed_m_s &&
         (guess.stroke.normal - other.guess.stroke.normal).norm() < ball_tuning.like_normal &&
         std::abs(hit_height_m - other.hit_height_m) < ball_tuning.like_height_m;
}

class BallSearch::Serve : public TossedServe {
 public:
  explicit Serve(const PlanSetup& setup)
      : TossedServe(for_ball_alone(setup), serve::sketch_nodes, {}),
        usual_height_m_(setup.serve.hit_point_m.z()) {}

  using TossedServe::give_toss;
  using TossedServe::set_up_serve;
  using TossedServe::whole_;
  using TossedServe::write_reach;
  using TossedServe::write_start;

  void evaluate(nlp::Point& point) {
    if (!point.x.allFinite()) {
      point.values.setConstant(absent);
      return;
    }
    evaluate_serve(point);
    differentiate_serve(point);
    const double per_m_s = 1 / ball_tuning.racket_speed_scale_m_s;
    point.values.segment<3>(row::racket) = stroke_.velocity_m_s * per_m_s;
    point.gradients.block<3, 3>(serve::variable::velocity, row::racket)
        .diagonal()
        .setConstant(per_m_s);
    const double off_height = (hit_point_m().z() - usual_height_m_) / ball_tuning.height_scale_m;
    point.values[row::time_cost] += off_height * off_height;
    point.gradients(height_variable(), row::time_cost) +=
        2 * off_height / ball_tuning.height_scale_m;
  }

 private:
  double usual_height_m_;
};

struct BallSearch::Problem final : nlp::Problem {
  explicit Problem(Serve& part) : nlp::Problem(part.whole_), serve(part) {
    part.write_reach(reach);
    cost_scale = ball_tuning.cost_scale;
  }

  void evaluate(nlp::Point& point) const override { serve.evaluate(point); }

  Serve& serve;
};

BallSearch::BallSearch(const PlanSetup& setup, const IterationLog& log)
    : log_(log ? &log : nullptr),
      serve_(std::make_unique<Serve>(setup)),
      problem_(std::make_unique<Problem>(*serve_)),
      solver_(nlp::make_sqp(problem_->shape)),
      point_(problem_->shape) {}

BallSearch::~BallSearch() = default;

std::optional<BallOptimum> BallSearch::solve(const Request& request, TossChoice tosses,
                                             const BallStart& start, double weight) {
  const double height_m =
      std::lerp(tosses.hit_height_m.lowest, tosses.hit_height_m.highest, start.height_share);
  const auto root_fall = [&](double apex_m) {
    return std::sqrt(std::clamp(apex_m - height_m, tosses.fall_m.lowest, tosses.fall_m.highest));
  };
  const double fall_m = std::pow(std::lerp(root_fall(tosses.apex_m.lowest),
                                           root_fall(tosses.apex_m.highest), start.fall_share),
                                 2);
  if (start.keeps_height) {
    tosses.hit_height_m = {height_m, height_m};
  }
  serve_->set_up_serve(request, tosses, {}, problem_->lower, problem_->upper);
  serve_->weights = CombinedWeights::all(weight);
  serve_->give_toss(height_m, fall_m);
  serve_->write_start(serve::aim(serve_->serve(), start.family), fall_m, point_.x);
  point_.x = point_.x.cwiseMax(problem_->lower).cwiseMin(problem_->upper);
  serve_->branch = start.family.branch;
  const nlp::Summary summary = solver_->solve(*problem_, point_,
                                              {.tolerances = ball_tuning.tolerances,
                                               .max_iterations = ball_tuning.max_iterations,
                                               .log = log_,
                                               .rough = true});
  iterations += summary.iterations;
  problem_->evaluate(point_);
  if (!(problem_->violation(point_) <= ball_tuning.usable_violation)) {
    return std::nullopt;
  }
  return BallOptimum{serve_->guess(), serve_->hit_point_m().z(), serve_->fall_m(), serve_->miss(),
                     problem_->cost(point_)};
}

}  // namespace ttserve::combined

#include "optim/stagewise/ipopt_reference.hpp"

#ifdef TTSERVE_HAS_IPOPT

#include <algorithm>
#include <cmath>

#include "optim/stagewise/ipopt_driver.hpp"
#include "optim/stagewise/riccati.hpp"

namespace ttserve {
namespace {

using IpoptIndex = Ipopt::Index;

/// Writes a sparse matrix's places or its values, whichever Ipopt asks for, and counts them.
struct Triplets {
  IpoptIndex* rows = nullptr;
  IpoptIndex* columns = nullptr;
  double* values = nullptr;
  int count = 0;

  void add(int row, int column, double value) {
    if (values != nullptr) {
      values[count] = value;
    } else if (rows != nullptr) {
      rows[count] = row;
      columns[count] = column;
    }
    ++count;
  }
};

/// The unknowns are the trajectory's entries, without the last controls. The constraints are the
/// dynamics and then every row with a bound.
class StagewiseNlp : public IpoptProblem {
 public:
  StagewiseNlp(StagewiseProblem& problem, const IterationLog& log, StagewisePoint& point)
      : IpoptProblem(&log),
        problem_(problem),
        terms_(problem.terms()),
        point_(point),
        z_(point.z),
        width_(problem.variables()),
        unknowns_(static_cast<int>(z_.size()) - problem.controls()),
        dynamics_(problem.intervals() * problem.states()) {
    problem.free_unused_terms();
    for (int row = problem.row_index(0); row < problem.quantities(); ++row) {
      if (std::isfinite(terms_.lower[row]) || std::isfinite(terms_.upper[row])) {
        bounded_rows_.push_back(row);
      }
    }
  }

  bool get_nlp_info(IpoptIndex& unknowns, IpoptIndex& constraints, IpoptIndex& jacobian_size,
                    IpoptIndex& hessian_size, IndexStyleEnum& style) override {
    unknowns = unknowns_;
    constraints = dynamics_ + static_cast<int>(bounded_rows_.size());
    Triplets jacobian;
    write_jacobian(jacobian);
    jacobian_size = jacobian.count;
    hessian_size = problem_.intervals() * width_ * (width_ + 1) / 2 +
                   problem_.states() * (problem_.states() + 1) / 2;
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(IpoptIndex /*unknowns*/, double* lower, double* upper,
                       IpoptIndex /*constraints*/, double* row_lower, double* row_upper) override {
    for (int unknown = 0; unknown < unknowns_; ++unknown) {
      const bool given = unknown < problem_.states();
      lower[unknown] = given ? z_(unknown) : terms_.lower[quantity_of(unknown)];
      upper[unknown] = given ? z_(unknown) : terms_.upper[quantity_of(unknown)];
    }
    std::fill_n(row_lower, dynamics_, 0.0);
    std::fill_n(row_upper, dynamics_, 0.0);
    bounded(row_lower) = terms_.lower(bounded_rows_);
    bounded(row_upper) = terms_.upper(bounded_rows_);
    return true;
  }

  bool get_starting_point(IpoptIndex /*unknowns*/, bool /*wants_x*/, double* x, bool wants_duals,
                          double* lower_duals, double* upper_duals, IpoptIndex /*constraints*/,
                          bool wants_multipliers, double* multipliers) override {
    std::copy_n(point_.z.data(), unknowns_, x);
    for (int unknown = 0; wants_duals && unknown < unknowns_; ++unknown) {
      lower_duals[unknown] = std::max(-point_.multipliers[quantity_of(unknown)], 0.0);
      upper_duals[unknown] = std::max(point_.multipliers[quantity_of(unknown)], 0.0);
    }
    if (wants_multipliers) {
      differentiate_at(x, true);
      Riccati riccati(problem_);
      riccati.read_transitions();
      Eigen::MatrixXd costates(riccati.state_stride(), problem_.intervals());
      riccati.reduce(cost_by_quantities() + point_.multipliers, costates);
      Eigen::Map<Eigen::MatrixXd>(multipliers, problem_.states(), problem_.intervals()) =
          costates.topRows(problem_.states());
      bounded(multipliers) = point_.multipliers(bounded_rows_);
    }
    return true;
  }

  bool eval_f(IpoptIndex /*unknowns*/, const double* x, bool is_new, double& cost) override {
    evaluate_at(x, is_new);
    cost = problem_.cost();
    return true;
  }

  bool eval_grad_f(IpoptIndex /*unknowns*/, const double* x, bool is_new,
                   double* gradient) override {
    differentiate_at(x, is_new);
    const Eigen::MatrixXd by_z = by_variables(cost_by_quantities());
    std::copy_n(by_z.data(), unknowns_, gradient);
    return true;
  }

  bool eval_g(IpoptIndex /*unknowns*/, const double* x, bool is_new, IpoptIndex /*constraints*/,
              double* values) override {
    evaluate_at(x, is_new);
    const int states = problem_.states();
    for (int stage = 0; stage < problem_.intervals(); ++stage) {
      VectorView defect(values + stage * states, states);
      if (problem_.linear_dynamics()) {
        defect = problem_.transition(stage).lazyProduct(z_.col(stage));
      } else {
        defect = problem_.next(stage);
      }
      defect -= z_.col(stage + 1).head(states);
    }
    bounded(values) = problem_.values()(bounded_rows_);
    return true;
  }

  bool eval_jac_g(IpoptIndex /*unknowns*/, const double* x, bool is_new, IpoptIndex /*constraints*/,
                  IpoptIndex /*size*/, IpoptIndex* rows, IpoptIndex* columns,
                  double* values) override {
    if (values != nullptr) {
      differentiate_at(x, is_new);
    }
    Triplets jacobian{rows, columns, values};
    write_jacobian(jacobian);
    return true;
  }

  bool eval_h(IpoptIndex /*unknowns*/, const double* x, bool is_new, double cost_factor,
              IpoptIndex /*constraints*/, const double* multipliers, bool /*new_multipliers*/,
              IpoptIndex /*size*/, IpoptIndex* rows, IpoptIndex* columns, double* values) override {
    Eigen::VectorXd pulls;
    if (values != nullptr) {
      differentiate_at(x, is_new);
      pulls = cost_factor * cost_by_quantities();
      pulls(bounded_rows_) += ConstVectorView(multipliers + dynamics_, bounded_count());
    }
    Triplets triplets{rows, columns, values};
    Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(width_, width_);
    for (int stage = 0; stage <= problem_.intervals(); ++stage) {
      if (values != nullptr) {
        write_stage_hessian(stage, cost_factor, pulls, multipliers, hessian);
      }
      for (int column = 0; column < width_at(stage); ++column) {
        for (int row = column; row < width_at(stage); ++row) {
          triplets.add(stage * width_ + row, stage * width_ + column, hessian(row, column));
        }
      }
    }
    return true;
  }

  void finalize_solution(Ipopt::SolverReturn /*status*/, IpoptIndex /*unknowns*/, const double* x,
                         const double* lower_duals, const double* upper_duals,
                         IpoptIndex /*constraints*/, const double* /*values*/,
                         const double* multipliers, double /*cost*/,
                         const Ipopt::IpoptData* /*data*/,
                         Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    std::copy_n(x, unknowns_, point_.z.data());
    point_.multipliers.setZero();
    for (int unknown = problem_.states(); unknown < unknowns_; ++unknown) {
      point_.multipliers[quantity_of(unknown)] = upper_duals[unknown] - lower_duals[unknown];
    }
    point_.multipliers(bounded_rows_) = ConstVectorView(multipliers + dynamics_, bounded_count());
    recover_fixed_multipliers(x, multipliers);
  }

 private:
  [[nodiscard]] int quantity_of(int unknown) const {
    return problem_.variable_index(unknown / width_) + unknown % width_;
  }
  [[nodiscard]] int width_at(int stage) const {
    return stage < problem_.intervals() ? width_ : problem_.states();
  }
  [[nodiscard]] int bounded_count() const { return static_cast<int>(bounded_rows_.size()); }
  VectorView bounded(double* constraints) const {
    return {constraints + dynamics_, bounded_count()};
  }

  void evaluate_at(const double* x, bool is_new) {
    if (is_new || !evaluated_) {
      std::copy_n(x, unknowns_, z_.data());
      problem_.evaluate_all(z_);
      evaluated_ = true;
      differentiated_ = false;
    }
  }

  void differentiate_at(const double* x, bool is_new) {
    evaluate_at(x, is_new);
    if (!differentiated_) {
      problem_.differentiate(z_);
      differentiated_ = true;
    }
  }

  [[nodiscard]] Eigen::VectorXd cost_by_quantities() const {
    return 2 * terms_.weight.cwiseProduct(problem_.values() - terms_.target);
  }

  Eigen::MatrixXd by_variables(Eigen::VectorXd by_quantities) {
    Eigen::MatrixXd by_z = problem_.variables_of(by_quantities);
    for (int stage = 0; stage <= problem_.intervals(); ++stage) {
      by_z.col(stage) += problem_.row_gradients(stage).lazyProduct(
          by_quantities.segment(problem_.row_index(stage), problem_.rows(stage)));
    }
    return by_z;
  }

  /// Ipopt takes variables with equal bounds out of the problem, and reports no multipliers of
  /// them.
  void recover_fixed_multipliers(const double* x, const double* costates) {
    differentiate_at(x, true);
    const int states = problem_.states();
    Eigen::MatrixXd left = by_variables(cost_by_quantities() + point_.multipliers);
    for (int stage = 0; stage < problem_.intervals(); ++stage) {
      const ConstVectorView costate(costates + stage * states, states);
      left.col(stage) += problem_.transition(stage).transpose().lazyProduct(costate);
      left.col(stage + 1).head(states) -= costate;
    }
    for (int unknown = states; unknown < unknowns_; ++unknown) {
      const int quantity = quantity_of(unknown);
      if (terms_.lower[quantity] == terms_.upper[quantity]) {
        point_.multipliers[quantity] -= left(unknown);
      }
    }
  }

  void write_jacobian(Triplets& jacobian) {
    const int states = problem_.states();
    for (int stage = 0; stage < problem_.intervals(); ++stage) {
      const MatrixView transition = problem_.transition(stage);
      for (int state = 0; state < states; ++state) {
        for (int column = 0; column < width_; ++column) {
          if (!problem_.linear_dynamics() || transition(state, column) != 0) {
            jacobian.add(stage * states + state, stage * width_ + column,
                         transition(state, column));
          }
        }
        jacobian.add(stage * states + state, (stage + 1) * width_ + state, -1);
      }
    }
    for (int row = 0; row < bounded_count(); ++row) {
      const StagewisePlace place = problem_.place_of(bounded_rows_[row]);
      const MatrixView gradients = problem_.row_gradients(place.stage);
      for (int column = 0; column < width_at(place.stage); ++column) {
        jacobian.add(dynamics_ + row, place.stage * width_ + column,
                     gradients(column, place.index));
      }
    }
  }

  void write_stage_hessian(int stage, double cost_factor, const Eigen::VectorXd& pulls,
                           const double* costates, Eigen::MatrixXd& hessian) {
    const int states = problem_.states();
    const int first_row = problem_.row_index(stage);
    const double* costate =
        stage < problem_.intervals() ? costates + stage * states : no_costate_.data();
    if (!problem_.curvature(stage, z_, {pulls.data() + first_row, problem_.rows(stage)},
                            {costate, states},
                            {hessian.data(), width_, width_, Eigen::OuterStride<>(width_)})) {
      hessian.setZero();
    }
    hessian.diagonal() += 2 * cost_factor * problem_.variable_terms(stage).weight;
    for (int row = 0; row < problem_.rows(stage); ++row) {
      if (const double weight = terms_.weight[first_row + row]; weight > 0) {
        const Eigen::VectorXd gradient = problem_.row_gradients(stage).col(row);
        hessian += 2 * cost_factor * weight * gradient.lazyProduct(gradient.transpose());
      }
    }
  }

  StagewiseProblem& problem_;
  const TermsOf<Eigen::VectorXd>& terms_;
  StagewisePoint& point_;
  Eigen::MatrixXd z_;
  Eigen::VectorXd no_costate_ = Eigen::VectorXd::Zero(StagewiseProblem::max_variables);
  int width_;
  int unknowns_;
  int dynamics_;
  std::vector<int> bounded_rows_;
  bool evaluated_ = false;
  bool differentiated_ = false;
};

}  // namespace

IpoptOutcome run_ipopt(StagewiseProblem& problem, const StagewiseOptions& options,
                       const IterationLog& log, StagewisePoint& point, StagewiseStart start,
                       bool feasible) {
  constexpr double warm_barrier = 1e-4;
  const bool warm = start == StagewiseStart::warm;
  // A feasible start has the same hope as ours: that no bound will bind.
  const double barrier = feasible ? options.tolerance : warm_barrier;
  const IpoptRun run = drive_ipopt(new StagewiseNlp(problem, log, point),
                                   {.max_iterations = options.max_iterations,
                                    .optimality = options.tolerance,
                                    .violation = options.tolerance,
                                    .near_barrier = feasible || warm ? barrier : 0,
                                    .centre_multipliers = feasible,
                                    .has_multipliers = warm});
  return {run.iterations, run.waited_s, run.failure};
}

}  // namespace ttserve

#else

namespace ttserve {

IpoptOutcome run_ipopt(StagewiseProblem& /*problem*/, const StagewiseOptions& /*options*/,
                       const IterationLog& /*log*/, StagewisePoint& /*point*/,
                       StagewiseStart /*start*/, bool /*feasible*/) {
  require_ipopt();
  return {};
}

}  // namespace ttserve

#endif

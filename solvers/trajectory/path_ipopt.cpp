#include "solvers/trajectory/path_ipopt.hpp"

#include "optim/stagewise/ipopt_reference.hpp"

#ifdef TTSERVE_HAS_IPOPT

#include <Eigen/SparseCore>
#include <cmath>

#include "optim/stagewise/ipopt_driver.hpp"

namespace ttserve::trajectory {
namespace {

using Ipopt::Index;
using Entries = std::vector<Eigen::Triplet<double>>;

/// The unknowns are each node's angles, speeds and accelerations, then the hit's other variables.
/// The constraints are the dynamics, the limits of speed and higher order, the hit's and the
/// guards.
class PathNlp : public IpoptProblem {
 public:
  PathNlp(PathProgram& program, PathIterate& iterate, const IterationLog* log)
      : IpoptProblem(log),
        program_(program),
        space_(program.space),
        shape_(program.problem.shape),
        iterate_(iterate),
        joints_(space_.joints()),
        model_(shape_, Guards::capacity) {
    for (int node = 0; node <= space_.intervals(); ++node) {
      for (int order = node < space_.intervals() ? speed : change; order < order_count; ++order) {
        for (int side = 0; side < 2 * joints_; ++side) {
          const Limit limit{node, order, side / 2, side % 2 == 0 ? 1 : -1};
          if (std::isfinite(program.limits.bound(space_, limit))) {
            limits_.push_back(limit);
          }
        }
      }
    }
    program.evaluate(iterate);
    for (int row = shape_.first_inequality(); row < shape_.rows(); ++row) {
      if (iterate.point.values[row] < nlp::switched_off) {
        hit_rows_.push_back(row);
      }
    }
    linearise();
  }

  bool get_nlp_info(Index& n, Index& m, Index& in_jacobian, Index& in_hessian,
                    IndexStyleEnum& style) override {
    n = hit_unknown(shape_.variables);
    m = static_cast<Index>(values_.size());
    in_jacobian = static_cast<Index>(jacobian_.size());
    in_hessian = static_cast<Index>(hessian(1, std::vector<double>(m).data()).size());
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index n, double* lower, double* upper, Index m, double* row_lower,
                       double* row_upper) override {
    std::fill_n(lower, n, -unbounded);
    std::fill_n(upper, n, unbounded);
    for_each_unknown([&](int node, int order, int joint) {
      const int index = unknown(node, order, joint);
      if (node == space_.intervals() || (node == 0 && order != acceleration)) {
        lower[index] = iterate_.path(node, order, joint);
        upper[index] = lower[index];
      } else if (order == angle) {
        lower[index] = program_.limits.bound(space_, {node, angle, joint, 1});
        upper[index] = program_.limits.bound(space_, {node, angle, joint, -1});
      }
    });
    for (int variable = 2 * joints_; variable < shape_.variables; ++variable) {
      lower[hit_unknown(variable)] = program_.problem.lower[variable];
      upper[hit_unknown(variable)] = program_.problem.upper[variable];
    }
    std::fill_n(row_lower, m, 0);
    std::fill_n(row_upper, m, unbounded);
    std::fill_n(row_upper, first_limit(), 0);
    std::fill_n(row_upper + first_hit_row() + hit_rows_.size() - shape_.equalities,
                shape_.equalities, 0);
    return true;
  }

  bool get_starting_point(Index /*n*/, bool /*wants_x*/, double* x, bool wants_bounds,
                          double* /*of_lower*/, double* /*of_upper*/, Index /*m*/, bool wants_rows,
                          double* /*of_rows*/) override {
    for (int variable = 0; variable < shape_.variables; ++variable) {
      x[hit_unknown(variable)] = iterate_.point.x[variable];
    }
    for_each_unknown([&](int node, int order, int joint) {
      x[unknown(node, order, joint)] = iterate_.path(node, order, joint);
    });
    return !wants_bounds && !wants_rows;
  }

  bool eval_f(Index /*n*/, const double* x, bool fresh, double& cost) override {
    move_to(x, fresh);
    cost = program_.cost(iterate_);
    return std::isfinite(cost);
  }

  bool eval_grad_f(Index n, const double* x, bool fresh, double* gradient) override {
    move_to(x, fresh);
    std::fill_n(gradient, n, 0);
    for_each_effort_slope([&](int index, double slope) { gradient[index] += slope; });
    const nlp::Point& point = iterate_.point;
    for (int row = 0; row < shape_.first_inequality(); ++row) {
      for (int variable = 0; variable < shape_.variables; ++variable) {
        gradient[hit_unknown(variable)] += cost_slope(row) * point.gradients(variable, row);
      }
    }
    if (has_stretch()) {
      gradient[stretch_unknown()] -= 3 * iterate_.effort / stretch();
    }
    return true;
  }

  bool eval_g(Index /*n*/, const double* x, bool fresh, Index /*m*/, double* rows) override {
    move_to(x, fresh);
    std::copy(values_.begin(), values_.end(), rows);
    return std::isfinite(iterate_.point.values.sum());
  }

  bool eval_jac_g(Index /*n*/, const double* x, bool fresh, Index /*m*/, Index /*count*/,
                  Index* rows, Index* columns, double* values) override {
    move_to(x, fresh && x != nullptr);
    hand_over(jacobian_, rows, columns, values);
    return true;
  }

  bool eval_h(Index /*n*/, const double* x, bool fresh, double of_cost, Index m,
              const double* of_rows, bool /*fresh_rows*/, Index /*count*/, Index* rows,
              Index* columns, double* values) override {
    move_to(x, fresh && x != nullptr);
    hand_over(hessian(of_cost, values != nullptr ? of_rows : std::vector<double>(m).data()), rows,
              columns, values);
    return true;
  }

  void finalize_solution(Ipopt::SolverReturn /*status*/, Index /*n*/, const double* x,
                         const double* /*of_lower*/, const double* /*of_upper*/, Index /*m*/,
                         const double* /*rows*/, const double* /*of_rows*/, double /*cost*/,
                         const Ipopt::IpoptData* /*data*/,
                         Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    move_to(x, true);
  }

 private:
  static void hand_over(const Entries& entries, Index* rows, Index* columns, double* values) {
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (values != nullptr) {
        values[k] = entries[k].value();
      } else {
        rows[k] = entries[k].row();
        columns[k] = entries[k].col();
      }
    }
  }

  [[nodiscard]] int unknown(int node, int order, int joint) const {
    return (3 * node + order) * joints_ + joint;
  }
  [[nodiscard]] int hit_unknown(int variable) const {
    return variable < 2 * joints_ ? unknown(space_.hit_node(), angle, variable)
                                  : unknown(space_.intervals() + 1, angle, variable - 2 * joints_);
  }
  [[nodiscard]] bool has_stretch() const {
    return program_.problem.stretch_variable != HitProblem::no_variable;
  }
  [[nodiscard]] int stretch_unknown() const {
    return hit_unknown(program_.problem.stretch_variable);
  }
  [[nodiscard]] double stretch() const { return program_.problem.stretch(iterate_.point); }
  [[nodiscard]] int first_limit() const { return 2 * joints_ * space_.intervals(); }
  [[nodiscard]] std::size_t first_hit_row() const { return first_limit() + limits_.size(); }
  [[nodiscard]] double cost_slope(int row) const {
    return row == nlp::Shape::plain_cost ? 1 : 2 * iterate_.point.values[row];
  }

  template <class Visit>
  void for_each_unknown(const Visit& visit) const {
    for (int index = 0; index < unknown(space_.intervals() + 1, angle, 0); ++index) {
      visit(index / (3 * joints_), index / joints_ % 3, index % joints_);
    }
  }

  /// The unknowns that a figure of a node consists of, each with its factor.
  template <class Visit>
  void for_each_term(int node, int order, int joint, const Visit& visit) const {
    visit(unknown(node, std::min<int>(order, acceleration), joint), 1.0);
    if (order == change && node > 0) {
      visit(unknown(node - 1, acceleration, joint), -1.0);
    }
  }

  /// Each figure of the path, with twice its weight in the effort.
  template <class Visit>
  void for_each_weight(const Visit& visit) const {
    for (int node = 0; node <= space_.intervals(); ++node) {
      for (int figure = 0; figure < order_count * joints_; ++figure) {
        const int order = figure / joints_;
        const int joint = figure % joints_;
        visit(node, order, joint,
              2 * PathProgram::effort_scale(stretch()) * space_.weight(node, order, joint));
      }
    }
  }

  template <class Visit>
  void for_each_effort_slope(const Visit& visit) const {
    for_each_weight([&](int node, int order, int joint, double weight) {
      const double away =
          iterate_.path(node, order, joint) - space_.reference()(node, order, joint);
      for_each_term(node, order, joint,
                    [&](int index, double factor) { visit(index, factor * weight * away); });
    });
  }

  void move_to(const double* x, bool fresh) {
    if (!fresh) {
      return;
    }
    for_each_unknown([&](int node, int order, int joint) {
      iterate_.path(node, order, joint) = x[unknown(node, order, joint)];
    });
    for (int joint = 0; joint < joints_; ++joint) {
      double last = 0;
      for (int node = 0; node <= space_.intervals(); ++node) {
        iterate_.path(node, change, joint) = iterate_.path(node, acceleration, joint) - last;
        last = iterate_.path(node, acceleration, joint);
      }
    }
    for (int variable = 0; variable < shape_.variables; ++variable) {
      iterate_.point.x[variable] = x[hit_unknown(variable)];
    }
    program_.evaluate(iterate_);
    linearise();
  }

  void linearise() {
    values_.clear();
    jacobian_.clear();
    const auto add = [this](int column, double value) {
      jacobian_.emplace_back(static_cast<int>(values_.size()), column, value);
    };
    const Path& path = iterate_.path;
    for (int gap = 0; gap < first_limit(); ++gap) {
      const int node = gap / (2 * joints_);
      const int order = gap / joints_ % 2;
      const int joint = gap % joints_;
      double value = -path(node + 1, order, joint);
      add(unknown(node + 1, order, joint), -1);
      double factor = 1;
      for (int higher = order; higher <= acceleration; ++higher) {
        value += factor * path(node, higher, joint);
        add(unknown(node, higher, joint), factor);
        factor *= space_.step_s(node) / (higher - order + 1);
      }
      values_.push_back(value);
    }
    const PathLimits& limits = program_.limits;
    for (const Limit& limit : limits_) {
      for_each_term(limit.node, limit.order, limit.joint,
                    [&](int index, double factor) { add(index, factor * limits.unit(limit)); });
      if (has_stretch()) {
        add(stretch_unknown(), limits.by_stretch(space_, limit, stretch()));
      }
      values_.push_back(limits.slack(space_, limit, path, {stretch()}));
    }
    program_.problem.differentiate(iterate_.point);
    for (const int row : hit_rows_) {
      for (int variable = 0; variable < shape_.variables; ++variable) {
        add(hit_unknown(variable), iterate_.point.gradients(variable, row));
      }
      values_.push_back(iterate_.point.values[row]);
    }
    program_.guards.differentiate(stretch(), model_);
    for (const int guard : model_.imposed) {
      const auto& [load, has_normal] = model_.path_rows[guard];
      for (int figure = 0; figure < 3 * joints_; ++figure) {
        add(unknown(load.node, angle, figure),
            figure_of(load.by, figure / joints_, figure % joints_));
      }
      for (int variable = 2 * joints_; variable < shape_.variables; ++variable) {
        add(hit_unknown(variable),
            has_normal ? model_.normals(variable, model_.first_path_row() + guard) : 0);
      }
      values_.push_back(iterate_.guard_slacks[guard]);
    }
  }

  /// Its lower half. Like our own solver's, it leaves out the curvature of the guards.
  Entries hessian(double of_cost, const double* of_rows) {
    Entries entries;
    const auto add = [&entries](int row, int column, double value) {
      if (row >= column) {
        entries.emplace_back(row, column, value);
      }
    };
    for_each_weight([&](int node, int order, int joint, double weight) {
      for_each_term(node, order, joint, [&](int row, double first) {
        for_each_term(node, order, joint, [&](int column, double second) {
          add(row, column, of_cost * weight * first * second);
        });
      });
    });
    const nlp::Point& point = iterate_.point;
    HitMatrix of_hit = HitMatrix::Zero(shape_.variables, shape_.variables);
    Eigen::VectorXd slopes = Eigen::VectorXd::Zero(shape_.rows());
    for (int row = 0; row < shape_.first_inequality(); ++row) {
      slopes[row] = of_cost * cost_slope(row);
      const HitVector normal = point.gradients.col(row);
      of_hit += (row == nlp::Shape::plain_cost ? 0 : 2 * of_cost) * normal * normal.transpose();
    }
    for (std::size_t k = 0; k < hit_rows_.size(); ++k) {
      slopes[hit_rows_[k]] = of_rows[first_hit_row() + k];
    }
    program_.problem.add_curvature(point, slopes, of_hit);
    for (int entry = 0; entry < of_hit.size(); ++entry) {
      add(hit_unknown(entry % shape_.variables), hit_unknown(entry / shape_.variables),
          of_hit(entry));
    }
    if (has_stretch()) {
      for_each_effort_slope([&](int index, double slope) {
        add(stretch_unknown(), index, -3 * of_cost * slope / stretch());
      });
      double twice = 12 * of_cost * iterate_.effort / (stretch() * stretch());
      for (std::size_t k = 0; k < limits_.size(); ++k) {
        if (limits_[k].order >= acceleration) {
          twice += 2 * of_rows[first_limit() + k] * program_.limits.share(space_, limits_[k]);
        }
      }
      add(stretch_unknown(), stretch_unknown(), twice);
    }
    return entries;
  }

  PathProgram& program_;
  const PathSpace& space_;
  nlp::Shape shape_;
  PathIterate& iterate_;
  int joints_;
  PathModel model_;  ///< Of the guards alone.
  std::vector<Limit> limits_;
  std::vector<int> hit_rows_;
  std::vector<double> values_;
  Entries jacobian_;
};

nlp::Status status_of(const IpoptRun& run) {
  if (run.solved) {
    return nlp::Status::converged;
  }
  if (run.failure == StagewiseStatus::iteration_limit) {
    return nlp::Status::out_of_iterations;
  }
  return run.failure == StagewiseStatus::infeasible ? nlp::Status::infeasible
                                                    : nlp::Status::stalled;
}

}  // namespace

nlp::Summary solve_with_ipopt(PathProgram& program, PathIterate& iterate,
                              const nlp::Settings& settings, double& waited_s) {
  constexpr double first_barrier = 1e-4;
  const double violation = settings.tolerances.violation;
  // Our tolerance is on the gain of a step, which is about the square of Ipopt's gradient.
  const IpoptRun run = drive_ipopt(new PathNlp(program, iterate, settings.log),
                                   {.max_iterations = settings.max_iterations,
                                    .optimality = std::sqrt(settings.tolerances.optimality) / 100,
                                    .violation = violation / 2,
                                    .bound_relaxation = violation / 100,
                                    .near_barrier = first_barrier,
                                    .bound_push = first_barrier,
                                    .centre_multipliers = true});
  waited_s += run.waited_s;
  return {status_of(run), run.iterations, program.cost(iterate)};
}

}  // namespace ttserve::trajectory

#else

namespace ttserve::trajectory {

nlp::Summary solve_with_ipopt(PathProgram& /*program*/, PathIterate& /*iterate*/,
                              const nlp::Settings& /*settings*/, double& /*waited_s*/) {
  require_ipopt();
  return {};
}

}  // namespace ttserve::trajectory

#endif

#include "optim/stagewise/riccati.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace ttserve {
namespace {

Panel panel_of(Eigen::MatrixXd& matrix) { return {matrix.data(), static_cast<int>(matrix.rows())}; }

}  // namespace

Riccati::Riccati(StagewiseProblem& problem)
    : problem_(problem),
      states_(problem.states()),
      controls_(problem.controls()),
      stride_(problem.stride()),
      state_stride_((states_ + 3) / 4 * 4),
      tall_(panel_kernels(stride_)),
      short_(panel_kernels(state_stride_)) {
  using Eigen::MatrixXd;
  const int variables = problem.variables();
  transitions_.assign(problem.intervals(),
                      {.matrix = MatrixXd::Zero(state_stride_, variables),
                       .transposed = MatrixXd::Zero(stride_, states_),
                       .starts = std::vector<int>(variables + 1),
                       .entries = std::vector<SparseEntry>(states_ * variables)});
  const int stages = problem.intervals() + 1;
  stages_.resize(stages);
  curvatures_.setZero(stride_ * variables, stages);
  costs_to_go_.setZero(state_stride_ * states_, stages);
  eliminated_.setZero(stride_ * controls_, stages);
  inverse_pivots_.setZero(controls_, stages);
  feedforwards_.setZero(controls_, stages);
  int widest = controls_;
  for (int stage = 0; stage <= problem.intervals(); ++stage) {
    widest = std::max(widest, problem.rows(stage));
  }
  hessian_.setZero(stride_, variables);
  product_.setZero(state_stride_, variables);
  transposed_product_.setZero(stride_, states_);
  scaled_.setZero(stride_, widest);
  gradient_.setZero(stride_);
  state_.setZero(state_stride_);
}

void Riccati::read_transitions() {
  for (int stage = 0; stage < problem_.intervals(); ++stage) {
    const MatrixView given = problem_.transition(stage);
    const double* const before = stage > 0 ? problem_.transition(stage - 1).data() : nullptr;
    if (before != nullptr &&
        (before == given.data() ||
         std::memcmp(before, given.data(), given.size() * sizeof(double)) == 0)) {
      stages_[stage].transition = stages_[stage - 1].transition;
      continue;
    }
    stages_[stage].transition = stage;
    Transition& kept = transitions_[stage];
    kept.matrix.topRows(states_) = given;
    kept.transposed.topRows(given.cols()) = given.transpose();
    int count = 0;
    for (int column = 0; column < given.cols(); ++column) {
      for (int row = 0; row < states_; ++row) {
        if (given(row, column) != 0) {
          kept.entries[count++] = {row, given(row, column)};
        }
      }
      kept.starts[column + 1] = count;
    }
  }
}

void Riccati::read_curvature(const Eigen::MatrixXd& z, const Eigen::VectorXd& multipliers,
                             const Eigen::MatrixXd& costates) {
  const bool all_written = problem_.all_curvatures(z, multipliers, costates, curvatures_);
  for (int stage = 0; stage <= problem_.intervals(); ++stage) {
    stages_[stage].curved =
        all_written ||
        problem_.curvature(stage, z,
                           {multipliers.data() + problem_.row_index(stage), problem_.rows(stage)},
                           {costates.col(stage).data(), states_}, curvature(stage));
  }
}

MatrixView Riccati::curvature(int stage) {
  return {curvatures_.col(stage).data(), problem_.variables(), problem_.variables(),
          Eigen::OuterStride<>(stride_)};
}

ConstPanel Riccati::row_gradients(int stage) {
  return {problem_.row_gradients(stage).data(), stride_};
}

bool Riccati::factor(const Eigen::VectorXd& weights, double curvature_share) {
  curvature_share_ = curvature_share;
  const int last = problem_.intervals();
  hessian_.setZero();
  add_stage_hessian(last, weights);
  keep_cost_to_go(last);
  for (int stage = last - 1; stage >= 0; --stage) {
    pull_back_cost_to_go(stage);
    add_stage_hessian(stage, weights);
    if (!eliminate_controls(stage)) {
      return false;
    }
    keep_cost_to_go(stage);
  }
  return true;
}

// The Hessian is symmetric, so the states' columns are kept only as far down as the states go.
void Riccati::pull_back_cost_to_go(int stage) {
  const Transition& transition = transitions_[stages_[stage].transition];
  const SparseColumns sparse{transition.starts.data(), transition.entries.data()};
  const int variables = problem_.variables();
  short_.times_sparse(panel_of(product_), variables, cost_to_go(stage + 1), sparse);
  transposed_product_.topRows(variables) = product_.topRows(states_).transpose();
  short_.times_sparse(panel_of(hessian_), states_, panel_of(transposed_product_), sparse);
  tall_.times_sparse(panel_of(hessian_).from(states_), controls_, panel_of(transposed_product_),
                     sparse.from(states_));
}

void Riccati::add_stage_hessian(int stage, const Eigen::VectorXd& weights) {
  const int variables = problem_.variables();
  hessian_.diagonal() += weights.segment(problem_.variable_index(stage), variables);
  if (stages_[stage].curved && curvature_share_ > 0) {
    hessian_.topLeftCorner(states_, states_) +=
        curvature_share_ * curvature(stage).topLeftCorner(states_, states_);
    hessian_.topRightCorner(variables, controls_) +=
        curvature_share_ * curvature(stage).rightCols(controls_);
  }
  const int rows = problem_.rows(stage);
  if (rows > 0) {
    const ConstPanel gradients = row_gradients(stage);
    const Panel weighted = panel_of(scaled_);
    tall_.scale_columns(weighted, gradients, &weights[problem_.row_index(stage)], rows);
    short_.add_outer(panel_of(hessian_), states_, gradients, weighted, rows);
    tall_.add_outer(panel_of(hessian_).from(states_), controls_, gradients,
                    {weighted.data + states_, stride_}, rows);
  }
}

// L D Lᵀ on the controls' columns, which leaves the cost to go in the states' block.
bool Riccati::eliminate_controls(int stage) {
  const Panel columns = panel_of(hessian_).from(states_);
  const Panel negated = eliminated(stage);
  for (int control = 0; control < controls_; ++control) {
    tall_.add_outer(columns.from(control), 1, columns, {negated.data + states_ + control, stride_},
                    control);
    const double pivot = columns.column(control)[states_ + control];
    if (!(pivot > 0)) {
      return false;
    }
    inverse_pivots_(control, stage) = 1 / pivot;
    const double factor = -inverse_pivots_(control, stage);
    tall_.scale_columns(negated.from(control), columns.from(control), &factor, 1);
  }
  short_.add_outer(panel_of(hessian_), states_, columns, negated, controls_);
  return true;
}

// Mirrored, because rounding's unsymmetric part would grow with the uncontrolled dynamics.
void Riccati::keep_cost_to_go(int stage) {
  const Panel kept = cost_to_go(stage);
  for (int column = 0; column < states_; ++column) {
    for (int row = column; row < states_; ++row) {
      kept.column(column)[row] = hessian_(row, column);
      kept.column(row)[column] = hessian_(row, column);
    }
  }
}

void Riccati::stage_gradient(int stage, const Eigen::VectorXd& gradient, const double* costate) {
  gradient_ = gradient.segment(problem_.variable_index(stage), stride_);
  // Rows that nothing pulls on may not have been differentiated.
  const auto pulls = gradient.segment(problem_.row_index(stage), problem_.rows(stage));
  if (!pulls.isZero(0)) {
    tall_.add_columns(gradient_.data(), row_gradients(stage), pulls.data(), problem_.rows(stage));
  }
  if (stage < problem_.intervals()) {
    tall_.add_columns(gradient_.data(),
                      panel_of(transitions_[stages_[stage].transition].transposed), costate,
                      states_);
  }
}

void Riccati::solve(const Eigen::VectorXd& gradient, const Eigen::MatrixXd* defects,
                    Eigen::VectorXd& step) {
  solve_backward(gradient, defects);
  solve_forward(defects, step);
}

void Riccati::solve_backward(const Eigen::VectorXd& gradient, const Eigen::MatrixXd* defects) {
  stage_gradient(problem_.intervals(), gradient, nullptr);
  for (int stage = problem_.intervals() - 1; stage >= 0; --stage) {
    state_ = gradient_.head(state_stride_);
    if (defects != nullptr) {
      short_.add_columns(state_.data(), cost_to_go(stage + 1), defects->col(stage).data(), states_);
    }
    stage_gradient(stage, gradient, state_.data());
    double* const by_controls = gradient_.data() + states_;
    for (int control = 0; control < controls_; ++control) {
      double sum = by_controls[control];
      for (int before = 0; before < control; ++before) {
        sum += eliminated(stage).column(before)[states_ + control] * feedforwards_(before, stage);
      }
      feedforwards_(control, stage) = sum;
    }
    short_.add_columns(gradient_.data(), eliminated(stage), feedforwards_.col(stage).data(),
                       controls_);
  }
}

void Riccati::solve_forward(const Eigen::MatrixXd* defects, Eigen::VectorXd& step) {
  const int last = problem_.intervals();
  step.head(problem_.row_index(0)).setZero();
  for (int stage = 0; stage < last; ++stage) {
    double* const change = step.data() + problem_.variable_index(stage);
    double* const controls = change + states_;
    short_.dot_columns(controls, eliminated(stage), change, controls_);
    for (int control = controls_ - 1; control >= 0; --control) {
      double sum =
          controls[control] - feedforwards_(control, stage) * inverse_pivots_(control, stage);
      for (int after = controls_ - 1; after > control; --after) {
        sum += eliminated(stage).column(control)[states_ + after] * controls[after];
      }
      controls[control] = sum;
    }
    if (defects != nullptr) {
      VectorView(change + stride_, state_stride_) = defects->col(stage);
    }
    short_.add_columns(change + stride_, panel_of(transitions_[stages_[stage].transition].matrix),
                       change, problem_.variables());
  }
  for (int stage = 0; stage <= last; ++stage) {
    tall_.dot_columns(step.data() + problem_.row_index(stage), row_gradients(stage),
                      step.data() + problem_.variable_index(stage), problem_.rows(stage));
  }
}

double Riccati::reduce(const Eigen::VectorXd& gradient, Eigen::MatrixXd& costates) {
  double largest = 0;
  stage_gradient(problem_.intervals(), gradient, nullptr);
  for (int stage = problem_.intervals() - 1; stage >= 0; --stage) {
    std::copy_n(gradient_.data(), states_, costates.col(stage).data());
    stage_gradient(stage, gradient, costates.col(stage).data());
    for (const double entry : gradient_.segment(states_, controls_)) {
      largest = std::max(largest, std::abs(entry));
    }
  }
  // A NaN anywhere reaches the first stage, but no maximum.
  return gradient_.hasNaN() ? gradient_.sum() : largest;
}

void Riccati::find_defects(Eigen::MatrixXd& defects) {
  for (int stage = 0; stage < problem_.intervals(); ++stage) {
    const double* const variables = problem_.values().data() + problem_.variable_index(stage);
    auto defect = defects.col(stage);
    defect.head(states_) = -ConstVectorView(variables + stride_, states_);
    if (problem_.linear_dynamics()) {
      short_.add_columns(defect.data(), panel_of(transitions_[stages_[stage].transition].matrix),
                         variables, problem_.variables());
    } else {
      defect.head(states_) += problem_.next(stage);
    }
  }
}

void Riccati::add_curvature_times(const Eigen::VectorXd& change, Eigen::VectorXd& gradient) {
  for (int stage = 0; stage <= problem_.intervals(); ++stage) {
    if (stages_[stage].curved) {
      const int first = problem_.variable_index(stage);
      gradient_ = curvature_share_ * change.segment(first, stride_);
      tall_.add_columns(gradient.data() + first, {curvature(stage).data(), stride_},
                        gradient_.data(), problem_.variables());
    }
  }
}

}  // namespace ttserve

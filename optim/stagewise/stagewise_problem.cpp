#include "optim/stagewise/stagewise_problem.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "sim/input_error.hpp"
#include "sim/vectors.hpp"

namespace ttserve {

StagewiseProblem::StagewiseProblem(StagewiseShape shape) : shape_(std::move(shape)) {
  if (intervals() < 1 || states() < 1 || controls() < 1 || variables() > max_variables ||
      *std::min_element(shape_.rows.begin(), shape_.rows.end()) < 0) {
    throw InputError(
        "a stagewise problem needs an interval, a state and a control, no negative count of rows, "
        "and at most " +
        std::to_string(max_variables) + " variables per stage");
  }
  row_indices_.push_back(variable_index(intervals() + 1));
  for (const int count : shape_.rows) {
    row_indices_.push_back(row_indices_.back() + count);
  }
  terms_.lower.setConstant(quantities(), -unbounded);
  terms_.upper.setConstant(quantities(), unbounded);
  terms_.weight.setZero(quantities());
  terms_.target.setZero(quantities());
  values_.setZero(quantities());
  gradients_.setZero((quantities() - row_index(0)) * stride());
  next_.setZero(states(), intervals());
  transitions_.setZero(states() * variables(), shape_.one_transition ? 1 : intervals());
}

void StagewiseProblem::evaluate_all(const Eigen::MatrixXd& z) {
  variables_of(values_) = z;
  evaluate(z);
}

double StagewiseProblem::cost() const {
  return (terms_.weight.array() * (values_ - terms_.target).array().square()).sum();
}

void StagewiseProblem::free_unused_terms() {
  Terms first = variable_terms(0);
  first.lower.head(states()).setConstant(-unbounded);
  first.upper.head(states()).setConstant(unbounded);
  Terms last = variable_terms(intervals());
  last.lower.tail(controls()).setConstant(-unbounded);
  last.upper.tail(controls()).setConstant(unbounded);
  last.weight.tail(controls()).setZero();
}

StagewisePlace StagewiseProblem::place_of(int quantity) const {
  if (quantity < row_index(0)) {
    return {.stage = quantity / stride(), .is_row = false, .index = quantity % stride()};
  }
  const auto after = std::upper_bound(row_indices_.begin(), row_indices_.end(), quantity);
  const int stage = static_cast<int>(after - row_indices_.begin()) - 1;
  return {.stage = stage, .is_row = true, .index = quantity - row_index(stage)};
}

}  // namespace ttserve

#include "solvers/trajectory/path_qp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

constexpr int slot_batch = 16;  ///< So many are multiplied at once.

}  // namespace

PathQp::PathQp(const PathSpace& space, const PathLimits& limits, const PathModel& model,
               int max_intervals)
    : space_(space),
      limits_(limits),
      model_(model),
      capacity_(
          std::min(space.joints() * max_intervals + 2 * max_hit_variables, qp_tuning.max_active)),
      row_is_member_(model.values.size()),
      bending_(capacity_, capacity_),
      whitened_(Eigen::MatrixXd::Zero(capacity_ + slot_batch, model.normals.rows())),
      by_slot_(capacity_ + slot_batch),
      gram_(capacity_),
      shortfalls_(capacity_),
      column_(capacity_),
      row_multipliers_(model.values.size()),
      row_values_(model.values.size()),
      path_(max_intervals + 1, zero_node()),
      loads_(path_),
      response_(path_),
      excesses_(max_intervals + 1) {
  members_.reserve(capacity_);
  forget();
}

void PathQp::forget() {
  members_.clear();
  used_slots_ = 0;
  free_slots_.resize(capacity_);
  std::generate(free_slots_.begin(), free_slots_.end(),
                [slot = capacity_]() mutable { return --slot; });
  std::fill(row_is_member_.begin(), row_is_member_.end(), 0);
  row_multipliers_.setZero();
}

void PathQp::remember(const BindingLimit& binding) {
  if (enlist({no_row, binding.limit, binding.multiplier})) {
    measure_bending(members_.back());
  }
}

const PathLoad* PathQp::load_of(int row) const {
  return row >= model_.first_load() ? &model_.loads[row - model_.first_load()] : nullptr;
}

Ends PathQp::share_of_ends(const PathLoad& load) const {
  Ends shares = zero_node();
  for (std::size_t end = 0; end < shares.size(); ++end) {
    for (int order = 0; order < order_count; ++order) {
      shares[end] += load.by[order] * space_.profile(static_cast<int>(end))[load.node][order];
    }
  }
  return shares;
}

HitVector PathQp::normal_of(const Limit& limit) const {
  HitVector normal = HitVector::Zero(model_.normals.rows());
  for (int end = 0; end < 2; ++end) {
    normal[end * space_.joints() + limit.joint] =
        limits_.unit(limit) * space_.profile(end)[limit.node][limit.order][limit.joint];
  }
  if (model_.stretch_variable != HitProblem::no_variable && limit.order != angle) {
    normal[model_.stretch_variable] =
        limits_.share(space_, limit) * Stretch{model_.stretch}.slope(limit.order);
  }
  return normal;
}

double& PathQp::multiplier_of(Member& member) {
  return member.row == no_row ? member.multiplier : row_multipliers_[member.row];
}

Stretch PathQp::stretch_after_step() const {
  const int variable = model_.stretch_variable;
  return {model_.stretch, variable == HitProblem::no_variable ? 0 : step_[variable]};
}

double PathQp::slack_of(const Member& member) const {
  return member.row == no_row ? limits_.slack(space_, member.limit, path_, stretch_after_step())
                              : row_values_[member.row];
}

bool PathQp::enlist(Member member) {
  if (free_slots_.empty()) {
    return false;
  }
  member.slot = free_slots_.back();
  free_slots_.pop_back();
  used_slots_ = std::max(used_slots_, member.slot + 1);
  members_.push_back(member);
  if (member.row != no_row) {
    row_is_member_[member.row] = 1;
  }
  return true;
}

// Opposite loads on the ends hold them still.
void PathQp::measure_bending(const Member& member) {
  PathLoad load;
  const bool bends = member.row == no_row || load_of(member.row) != nullptr;
  if (member.row == no_row) {
    load.node = member.limit.node;
    load.by[member.limit.order][member.limit.joint] = limits_.unit(member.limit);
  } else if (bends) {
    load = *load_of(member.row);
  }
  if (bends) {
    Ends holding = share_of_ends(load);
    for (JointLanes& end_load : holding) {
      end_load = -end_load;
    }
    loads_[load.node] = load.by;
    space_.respond(loads_, holding, response_);
    loads_[load.node] = zero_node();
  }
  for (const Member& other : members_) {
    double moved = 0;
    if (const Limit& limit = other.limit; bends && other.row == no_row) {
      moved = limits_.unit(limit) * response_[limit.node][limit.order][limit.joint];
    } else if (const PathLoad* felt = bends ? load_of(other.row) : nullptr) {
      moved = dot(felt->by, response_[felt->node]);
    }
    bending_(other.slot, member.slot) = moved;
    bending_(member.slot, other.slot) = moved;
  }
}

void PathQp::whiten(const Member& member) {
  const int joints = space_.joints();
  HitVector normal =
      member.row == no_row ? normal_of(member.limit) : HitVector(model_.normals.col(member.row));
  if (const PathLoad* load = member.row == no_row ? nullptr : load_of(member.row)) {
    const Ends shares = share_of_ends(*load);
    normal.head(joints) += shares[0].head(joints).matrix();
    normal.segment(joints, joints) += shares[1].head(joints).matrix();
  }
  HitColumn whitened = HitColumn::Zero();
  for (int k = 0; k < normal.size(); ++k) {
    if (normal[k] != 0) {
      whitened += whitening_.col(k) * normal[k];
    }
  }
  whitened_.row(member.slot) = whitened.head(normal.size());
}

/// How the multiplier of one member moves the slacks of the others.
void PathQp::write_gram(const Member& member, std::span<const Member> others, double* column) {
  const HitVector whitened = whitened_.row(member.slot);
  for (int first = 0; first < used_slots_; first += slot_batch) {
    Eigen::Matrix<double, slot_batch, 1> sum = decltype(sum)::Zero();
    for (int k = 0; k < whitened.size(); ++k) {
      sum += whitened_.col(k).segment<slot_batch>(first) * whitened[k];
    }
    by_slot_.segment<slot_batch>(first) = sum;
  }
  const double compliance = 1 / model_.effort_scale;
  for (const Member& other : others) {
    *column++ = by_slot_[other.slot] + compliance * bending_(other.slot, member.slot);
  }
}

// Gauss-Jordan elimination in place, on whole columns. Above the diagonal it leaves the inverse of
// the unit factor, transposed.
bool PathQp::factor_hessian() {
  const auto size = model_.hessian.rows();
  Padded rest;
  rest.leftCols(size).setZero();
  rest.topLeftCorner(size, size) = model_.hessian;
  whitening_.leftCols(size).setZero();
  for (int k = 0; k < size; ++k) {
    const double pivot = rest(k, k);
    if (!(pivot > qp_tuning.least_pivot_share * std::abs(model_.hessian(k, k)))) {
      return false;
    }
    const HitColumn shares = rest.col(k) * (1 / pivot);
    for (int j = k + 1; j < size; ++j) {
      rest.col(j) -= shares * rest(j, k);
      rest(k, j) = -shares[j];
    }
    rest(k, k) = 1;
    whitening_.row(k).head(k + 1) = rest.col(k).head(k + 1).transpose() * (1 / std::sqrt(pivot));
  }
  return true;
}

void PathQp::factor_constraints() {
  const std::size_t known = members_.size();
  for (int row = 0; row < model_.rows; ++row) {
    double& multiplier = row_multipliers_[row];
    multiplier =
        std::clamp(multiplier, model_.least_multipliers[row], model_.most_multipliers[row]);
    if (row_is_member_[row] == 0 && (multiplier != 0 || model_.least_multipliers[row] < 0) &&
        !enlist({row})) {
      multiplier = 0;
    }
  }
  const int count = static_cast<int>(members_.size());
  for (int place = 0; place < count; ++place) {
    const Member& member = members_[place];
    if (std::cmp_greater_equal(place, known) || (member.row != no_row && load_of(member.row))) {
      measure_bending(member);
    }
    whiten(member);
  }
  gram_.factor(count, [&](int k, auto column) {
    write_gram(members_[k], std::span(members_).subspan(k), column.data());
  });
}

bool PathQp::admit(const Member& member) {
  const int place = static_cast<int>(members_.size());
  if (!enlist(member)) {
    return false;
  }
  measure_bending(members_[place]);
  whiten(members_[place]);
  write_gram(members_[place], members_, column_.data());
  gram_.append(column_.data());
  shortfalls_[place] = -slack_of(member);
  return true;
}

void PathQp::dismiss(int place) {
  const int count = static_cast<int>(members_.size());
  if (members_[place].row != no_row) {
    row_is_member_[members_[place].row] = 0;
  }
  free_slots_.push_back(members_[place].slot);
  members_.erase(members_.begin() + place);
  gram_.remove(place);
  std::copy(shortfalls_.data() + place + 1, shortfalls_.data() + count, shortfalls_.data() + place);
}

/// The step, the path and the rows that minimise the Lagrangian.
void PathQp::follow_multipliers() {
  const int joints = space_.joints();
  const double compliance = 1 / model_.effort_scale;
  const auto normals = model_.normals.leftCols(model_.rows_with_normals);
  HitVector pull = -model_.gradient;
  for (int row = 0; row < normals.cols(); ++row) {
    if (row_multipliers_[row] != 0) {
      pull += normals.col(row) * row_multipliers_[row];
    }
  }
  Ends shares = zero_node();
  for_each_binding_limit([&](const BindingLimit& binding) {
    const Limit& limit = binding.limit;
    const double force = binding.multiplier * limits_.unit(limit);
    loads_[limit.node][limit.order][limit.joint] += compliance * force;
    for (int end = 0; end < 4; ++end) {
      shares[end][limit.joint] += force * space_.profile(end)[limit.node][limit.order][limit.joint];
    }
    if (model_.stretch_variable != HitProblem::no_variable && limit.order != angle) {
      pull[model_.stretch_variable] += binding.multiplier * limits_.share(space_, limit) *
                                       Stretch{model_.stretch}.slope(limit.order);
    }
  });
  for (int row = model_.first_load(); row < model_.rows; ++row) {
    if (const double force = row_multipliers_[row]; force != 0) {
      const PathLoad& load = *load_of(row);
      const Ends share = share_of_ends(load);
      for (int k = 0; k < order_count; ++k) {
        loads_[load.node][k] += compliance * force * load.by[k];
        shares[k] += force * share[k];
      }
    }
  }
  pull.head(joints) += shares[0].head(joints).matrix();
  pull.segment(joints, joints) += shares[1].head(joints).matrix();
  HitColumn whitened = HitColumn::Zero();
  for (int k = 0; k < pull.size(); ++k) {
    whitened += whitening_.col(k) * pull[k];
  }
  step_.resize(pull.size());
  for (int k = 0; k < pull.size(); ++k) {
    step_[k] = whitening_.col(k).dot(whitened);
  }

  const PathNode& hit = (*model_.path)[space_.hit_node()];
  Ends end_loads =
      space_.loads_for(space_.ends_of(hit[angle] + joint_lanes(step_.head(joints)),
                                      hit[speed] + joint_lanes(step_.segment(joints, joints))));
  for (std::size_t end = 0; end < end_loads.size(); ++end) {
    end_loads[end] -= compliance * shares[end];
  }
  space_.respond(loads_, end_loads, path_);
  const Stretch stretch = stretch_after_step();
  const Path& reference = space_.reference();
  const int last = space_.intervals();
  for (int node = 0; node <= last; ++node) {
    PathNode values = path_[node];
    for (int order = 0; order < order_count; ++order) {
      values[order] += reference[node][order];
    }
    excesses_[node] = limits_.excess(space_, node, values, stretch);
    path_[node] = values;
  }
  for_each_binding_limit([&](const BindingLimit& binding) {
    loads_[binding.limit.node][binding.limit.order].setZero();
  });

  row_values_.head(model_.rows) = model_.values.head(model_.rows);
  row_values_.head(normals.cols()).noalias() += normals.transpose() * step_;
  for (int row = model_.first_load(); row < model_.rows; ++row) {
    const auto& [node, by] = *load_of(row);
    if (row_multipliers_[row] != 0) {
      loads_[node] = zero_node();
    }
    const PathNode& from = (*model_.path)[node];
    const PathNode& to = path_[node];
    row_values_[row] +=
        (by[angle] * (to[angle] - from[angle]) + by[speed] * (to[speed] - from[speed]) +
         by[acceleration] * (to[acceleration] - from[acceleration]))
            .sum();
  }
}

/// The worst row, and the worst limit of each joint. False if there is no room for one.
bool PathQp::admit_violated() {
  int worst_row = no_row;
  double worst = qp_tuning.slack_tolerance;
  for (int row = 0; row < model_.rows; ++row) {
    const double value = row_values_[row];
    const double bound = value < 0 ? model_.most_multipliers[row] : model_.least_multipliers[row];
    if (row_is_member_[row] == 0 && row_multipliers_[row] != bound && std::abs(value) > worst) {
      worst = std::abs(value);
      worst_row = row;
    }
  }
  if (worst_row != no_row && !admit({worst_row})) {
    return false;
  }
  JointLanes most = excesses_[0];
  for (int node = 1; node <= space_.intervals(); ++node) {
    most = most.max(excesses_[node]);
  }
  for (int joint = 0; joint < space_.joints(); ++joint) {
    if (!(most[joint] > std::max(qp_tuning.slack_tolerance, model_.ignored_excess))) {
      continue;
    }
    int node = 0;
    while (node < space_.intervals() && excesses_[node][joint] != most[joint]) {
      ++node;
    }
    const Limit worst_limit = limits_.tightest(space_, node, joint, path_, stretch_after_step());
    if (!admit_with_neighbours(worst_limit, most[joint])) {
      return false;
    }
  }
  return true;
}

/// A joint that lacks acceleration at one node lacks it at those beside it too, and holding it back
/// at one only makes the others worse. So they enter together.
bool PathQp::admit_with_neighbours(const Limit& worst, double excess) {
  const Stretch stretch = stretch_after_step();
  const int reach = worst.order == acceleration ? qp_tuning.most_neighbours : 0;
  for (const int side : {0, -1, 1}) {
    Limit limit = worst;
    for (int count = 0; count < (side == 0 ? 1 : reach); ++count) {
      limit.node += side;
      const auto same = [&](const Member& other) {
        return other.row == no_row && other.limit == limit;
      };
      if (limit.node < 0 || limit.node > space_.intervals() ||
          limits_.slack(space_, limit, path_, stretch) > -qp_tuning.neighbour_share * excess ||
          std::any_of(members_.begin(), members_.end(), same)) {
        break;
      }
      if (!admit({no_row, limit})) {
        return false;
      }
    }
  }
  return true;
}

/// Moves the multipliers until every member's slack is zero. One that reaches a bound leaves.
void PathQp::tighten_working_set() {
  while (!members_.empty()) {
    const int count = static_cast<int>(members_.size());
    column_.head(count) = shortfalls_.head(count);
    gram_.solve(column_.data());
    double length = 1;
    int blocking = -1;
    double blocked_at = 0;
    for (int place = 0; place < count; ++place) {
      Member& member = members_[place];
      const double rate = column_[place];
      double bound = rate < 0 ? 0 : unbounded;
      if (member.row != no_row) {
        bound = (rate < 0 ? model_.least_multipliers : model_.most_multipliers)[member.row];
      }
      if (const double room = std::abs(bound - multiplier_of(member));
          room < length * std::abs(rate)) {
        length = room / std::abs(rate);
        blocking = place;
        blocked_at = bound;
      }
    }
    for (int place = 0; place < count; ++place) {
      multiplier_of(members_[place]) += length * column_[place];
    }
    if (blocking < 0) {
      return;
    }
    multiplier_of(members_[blocking]) = blocked_at;
    shortfalls_.head(count) *= 1 - length;
    dismiss(blocking);
  }
}

bool PathQp::solve() {
  int refinements = 0;
  const int max_rounds = qp_tuning.base_rounds + 2 * space_.intervals();
  for (int round = 0; round < max_rounds; ++round) {
    follow_multipliers();
    if (!std::isfinite(step_.sum())) {
      return false;
    }
    const std::size_t count = members_.size();
    double loosest = 0;
    for (std::size_t place = 0; place < count; ++place) {
      shortfalls_[place] = -slack_of(members_[place]);
      loosest = std::max(loosest, std::abs(shortfalls_[place]));
    }
    const bool tight = loosest <= qp_tuning.slack_tolerance;
    // The multipliers of another model say nothing yet about what this one violates.
    if (round > 0) {
      if (!admit_violated()) {
        return false;
      }
      if (members_.size() == count && (tight || ++refinements >= qp_tuning.max_refinements)) {
        return true;
      }
    }
    tighten_working_set();
  }
  return false;
}

}  // namespace ttserve::trajectory

#include "solvers/trajectory/working_set.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// An odd number of blocks, so that a matrix's rows do not all fall into one set of the cache.
int uneven_stride(int rows) { return padded(rows + 1) | block_size; }

}  // namespace

WorkingSet::WorkingSet(const PathSpace& space, const PathLimits& limits, const PathModel& model,
                       int max_intervals)
    : space_(space),
      limits_(limits),
      model_(model),
      variables_(model.shape.variables),
      capacity_(std::min(space.joints() * max_intervals + 2 * variables_, qp_tuning.max_active)),
      holds_row_(model.values.size()),
      hessian_(variables_),
      whitening_(Eigen::MatrixXd::Zero(padded(variables_), variables_)),
      whitened_(padded(variables_), capacity_),
      whitened_rows_(Eigen::MatrixXd::Zero(uneven_stride(capacity_), variables_)),
      bending_(uneven_stride(capacity_), capacity_),
      gram_(capacity_),
      response_(space.joints(), max_intervals),
      multipliers_(Eigen::VectorXd::Zero(uneven_stride(capacity_))),
      shortfalls_(multipliers_),
      least_(multipliers_),
      most_(multipliers_),
      half_(multipliers_),
      column_(multipliers_) {
  active_.reserve(capacity_);
}

bool WorkingSet::holds(const Limit& limit) const {
  return std::any_of(active_.begin(), active_.end(), [&](const ActiveConstraint& other) {
    return other.limit == limit && other.is_limit();
  });
}

void WorkingSet::clear() {
  for (Eigen::VectorXd* figures : {&multipliers_, &shortfalls_, &least_, &most_}) {
    figures->setZero();
  }
  active_.clear();
  measured_ = 0;
  std::fill(holds_row_.begin(), holds_row_.end(), 0);
}

bool WorkingSet::list(int row, const Limit& limit, double multiplier) {
  if (size() == capacity_) {
    return false;
  }
  multipliers_[size()] = multiplier;
  ActiveConstraint& added = active_.emplace_back();
  added.row = row;
  added.limit = limit;
  if (added.is_limit()) {
    added.unit = limits_.unit(limit);
    for (int end = 0; end < 4; ++end) {
      added.share_of_ends[end] =
          added.unit * space_.profile(end)(limit.node, limit.order, limit.joint);
    }
  } else {
    holds_row_[row] = 1;
  }
  return true;
}

Ends WorkingSet::share_of_ends(const PathLoad& load, int group) const {
  Ends shares;
  for (int end = 0; end < 4; ++end) {
    shares[end] = dot(load.by[group], space_.profile(end)[group][load.node]);
  }
  return shares;
}

void WorkingSet::add_normal(const ActiveConstraint& limit, double factor, HitColumn& sum) const {
  sum[limit.limit.joint] += factor * limit.share_of_ends[0];
  sum[space_.joints() + limit.limit.joint] += factor * limit.share_of_ends[1];
  if (model_.stretch_variable != HitProblem::no_variable) {
    sum[model_.stretch_variable] +=
        factor * limits_.by_stretch(space_, limit.limit, model_.stretch);
  }
}

HitColumn WorkingSet::normal_of(int row) const {
  HitColumn normal = HitColumn::Zero();
  const PathLoad* const load = load_of(row);
  if (load == nullptr || model_.path_rows[row - model_.first_path_row()].has_normal) {
    for (int first = 0; first < variables_; first += block_size) {
      block_at(&normal[first]) = block_at(&model_.normals(first, row));
    }
  }
  for (int group = 0; load != nullptr && group < space_.groups(); ++group) {
    const Ends shares = share_of_ends(*load, group);
    const int first = group * group_size;
    for (int joint = first; joint < std::min(first + group_size, space_.joints()); ++joint) {
      normal[joint] += shares[0][joint - first];
      normal[space_.joints() + joint] += shares[1][joint - first];
    }
  }
  return normal;
}

// Opposite loads on the ends hold them still. It is measured against the first `count`.
void WorkingSet::measure_bending(int place, int count) {
  const ActiveConstraint& loaded = active_[place];
  const PathLoad* const load = load_of(loaded.row);
  const auto respond = [&](int group, int node, const PathNode& by, const Ends& shares) {
    PathNode* const nodes = response_[group];
    space_.respond(
        group, [&by, node](int other) { return other == node ? &by : nullptr; },
        Ends{-shares[0], -shares[1], -shares[2], -shares[3]},
        [nodes](int at, const PathNode& deviation) { nodes[at] = deviation; });
  };
  const Limit& limit = loaded.limit;
  if (loaded.is_limit()) {
    // The other lanes are not read.
    const auto& [hit_angle, hit_speed, end_angle, end_speed] = loaded.share_of_ends;
    PathNode by = zero_node();
    by[limit.order].setConstant(loaded.unit);
    respond(limit.joint / group_size, limit.node, by,
            {JointLanes::Constant(hit_angle), JointLanes::Constant(hit_speed),
             JointLanes::Constant(end_angle), JointLanes::Constant(end_speed)});
  }
  for (int group = 0; load != nullptr && group < space_.groups(); ++group) {
    respond(group, load->node, load->by[group], share_of_ends(*load, group));
  }
  const auto moved = [&](const ActiveConstraint& other) {
    if (other.is_limit()) {
      const Limit& at = other.limit;
      const double figure = response_(at.node, at.order, at.joint);
      return load != nullptr || at.joint == limit.joint ? other.unit * figure : 0;
    }
    double sum = 0;
    if (const PathLoad* const felt = load_of(other.row)) {
      for (int order = 0; load == nullptr && order < change; ++order) {
        sum += figure_of(felt->by, order, limit.joint) * response_(felt->node, order, limit.joint);
      }
      for (int group = 0; load != nullptr && group < space_.groups(); ++group) {
        sum += dot(felt->by[group], response_[group][felt->node]).sum();
      }
    }
    return sum;
  };
  const bool bends = loaded.is_limit() || load != nullptr;
  for (int other = 0; other < count; ++other) {
    bending_(other, place) = bending_(place, other) = bends ? moved(active_[other]) : 0;
  }
}

HitColumn WorkingSet::whitened(const HitColumn& vector) const {
  HitColumn image = HitColumn::Zero();
  add_columns(columns_of(whitening_), vector.data(), variables_, variables_, image.data());
  return image;
}

/// All that a constraint has from the model, but for its bending.
void WorkingSet::take_in(int place) {
  ActiveConstraint& active = active_[place];
  double* const image = &whitened_(0, place);
  if (active.is_limit()) {
    const Limit& limit = active.limit;
    const bool stretches = model_.stretch_variable != HitProblem::no_variable;
    active.constant = limits_.slack_at_zero(space_, limit, model_.stretch);
    active.by_stretch = stretches ? limits_.by_stretch(space_, limit, model_.stretch) : 0;
    const ConstColumns by = columns_of(whitening_);
    for (int first = 0; first < variables_; first += block_size) {
      block_at(image + first) =
          block_at(by[limit.joint] + first) * active.share_of_ends[0] +
          block_at(by[space_.joints() + limit.joint] + first) * active.share_of_ends[1] +
          block_at(by[stretches ? model_.stretch_variable : 0] + first) * active.by_stretch;
    }
    least_[place] = 0;
    most_[place] = unbounded;
  } else {
    const HitColumn column = whitened(normal_of(active.row));
    for (int first = 0; first < variables_; first += block_size) {
      block_at(image + first) = block_at(&column[first]);
    }
    least_[place] = model_.least_multipliers[active.row];
    most_[place] = model_.most_multipliers[active.row];
  }
  const Columns rows = columns_of(whitened_rows_);
  for (int variable = 0; variable < variables_; ++variable) {
    rows[variable][place] = image[variable];
  }
}

/// How one multiplier moves the slacks, from the one at `first` on, which begins a block.
void WorkingSet::write_gram(int place, int first, double* column) {
  const int count = size();
  const int whole = count / block_size * block_size;
  const double compliance = 1 / model_.effort_scale;
  const double* const bending = &bending_(0, place);
  for (int row = first; row < whole; row += block_size) {
    block_at(column + row) = compliance * block_at(bending + row);
  }
  for (int row = whole; row < padded(count); ++row) {
    column[row] = row < count ? compliance * bending[row] : 0;
  }
  add_columns({&whitened_rows_(first, 0), whitened_rows_.rows()}, &whitened_(0, place), variables_,
              count - first, column + first);
}

bool WorkingSet::factor_hessian() {
  const Columns matrix = hessian_.matrix(variables_);
  for (int k = 0; k < variables_; ++k) {
    for (int first = 0; first < variables_; first += block_size) {
      block_at(matrix[k] + first) = block_at(&model_.hessian(first, k));
    }
  }
  return hessian_.factor(InverseFactor::Pivots::positive);
}

void WorkingSet::factor_constraints(const Eigen::VectorXd& row_multipliers) {
  for (int k = 0; k < variables_; ++k) {
    const double* const column = hessian_.column(k);
    for (int row = 0; row <= k; ++row) {
      whitening_(k, row) = column[row];
    }
  }
  const int count = size();
  whitened_rows_.middleRows(count, padded(count) - count).setZero();
  for (int place = 0; place < count; ++place) {
    const int row = active_[place].row;
    if (row != ActiveConstraint::no_row) {
      multipliers_[place] = row_multipliers[row];
    }
    if (place >= measured_ || load_of(row) != nullptr) {
      measure_bending(place, std::max(measured_, place + 1));
    }
    take_in(place);
  }
  measured_ = count;
  const Columns matrix = gram_.matrix(count);
  for (int place = 0; place < count; ++place) {
    write_gram(place, place / block_size * block_size, matrix[place]);
  }
  static_cast<void>(gram_.factor(InverseFactor::Pivots::regularised));
}

bool WorkingSet::activate(int row, const Limit& limit, double multiplier, double slack) {
  const int place = size();
  if (!list(row, limit, multiplier)) {
    return false;
  }
  if (place % block_size == 0) {
    whitened_rows_.middleRows<block_size>(place).setZero();
  }
  measured_ = size();
  measure_bending(place, size());
  take_in(place);
  write_gram(place, 0, column_.data());
  gram_.append(column_.data(), column_[place]);
  set_slack(place, slack);
  return true;
}

void WorkingSet::deactivate(int place) {
  const int last = size() - 1;
  if (!active_[place].is_limit()) {
    holds_row_[active_[place].row] = 0;
  }
  gram_.remove(place, half_.data());
  active_[place] = active_[last];
  active_.pop_back();
  measured_ = last;
  for (Eigen::VectorXd* figures : {&multipliers_, &shortfalls_, &least_, &most_}) {
    (*figures)[place] = (*figures)[last];
    (*figures)[last] = 0;
  }
  for (int variable = 0; variable < variables_; ++variable) {
    whitened_rows_(place, variable) = whitened_(variable, place) = whitened_(variable, last);
  }
  bending_(place, last) = bending_(last, last);
  for (int other = 0; other < last; ++other) {
    bending_(other, place) = bending_(place, other) = bending_(other, last);
  }
}

void WorkingSet::tighten(Eigen::VectorXd& row_multipliers) {
  gram_.first_half(shortfalls_.data(), half_.data());
  while (size() > 0) {
    const int count = size();
    gram_.second_half(half_.data(), column_.data());
    Block worst = Block::Zero();
    for (int first = 0; first < count; first += block_size) {
      const Block reached = block_at(&multipliers_[first]) + block_at(&column_[first]);
      worst = worst.max(block_at(&least_[first]) - reached).max(reached - block_at(&most_[first]));
    }
    double length = 1;
    int blocking = -1;
    for (int place = 0; worst.maxCoeff() > 0 && place < count; ++place) {
      const double rate = column_[place];
      const double reached = multipliers_[place] + length * rate;
      if (std::max(least_[place] - reached, reached - most_[place]) > 0) {
        length = std::max(((rate < 0 ? least_ : most_)[place] - multipliers_[place]) / rate, 0.0);
        blocking = place;
      }
    }
    for (int first = 0; first < count; first += block_size) {
      auto moved = block_at(&multipliers_[first]);
      moved = (moved + length * block_at(&column_[first]))
                  .max(block_at(&least_[first]))
                  .min(block_at(&most_[first]));
      block_at(&half_[first]) *= 1 - length;
    }
    if (blocking < 0) {
      break;
    }
    if (!active_[blocking].is_limit()) {
      row_multipliers[active_[blocking].row] = (column_[blocking] < 0 ? least_ : most_)[blocking];
    }
    deactivate(blocking);
  }
  for (int place = 0; place < size(); ++place) {
    if (!active_[place].is_limit()) {
      row_multipliers[active_[place].row] = multipliers_[place];
    }
  }
}

HitColumn WorkingSet::step_for(const HitColumn& gradient) const {
  HitColumn half = whitened(-gradient);
  add_columns(columns_of(whitened_), multipliers_.data(), size(), variables_, half.data());
  HitColumn step = HitColumn::Zero();
  hessian_.second_half(half.data(), step.data());
  return step;
}

HitColumn WorkingSet::response_to(const HitColumn& force) {
  HitColumn half = whitened(force);
  column_.head(padded(size())).setZero();
  add_columns(columns_of(whitened_rows_), half.data(), variables_, size(), column_.data());
  gram_.first_half(column_.data(), half_.data());
  half_.head(size()) *= -1;
  gram_.second_half(half_.data(), column_.data());
  add_columns(columns_of(whitened_), column_.data(), size(), variables_, half.data());
  HitColumn step = HitColumn::Zero();
  hessian_.second_half(half.data(), step.data());
  return step;
}

}  // namespace ttserve::trajectory

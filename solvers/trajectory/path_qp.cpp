#include "solvers/trajectory/path_qp.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {

PathQp::PathQp(const PathSpace& space, const PathLimits& limits, const PathModel& model,
               int max_intervals)
    : space_(space),
      limits_(limits),
      model_(model),
      set_(space, limits, model, max_intervals),
      row_multipliers_(Eigen::VectorXd::Zero(model.values.size())),
      row_values_(row_multipliers_),
      loads_at_model_(row_multipliers_),
      path_(space.joints(), max_intervals),
      loads_(path_) {}

void PathQp::forget() {
  set_.clear();
  row_multipliers_.setZero();
}

void PathQp::remember(const BindingLimit& binding) {
  set_.list(ActiveConstraint::no_row, binding.limit, binding.multiplier);
}

Stretch PathQp::stretch_after_step() const {
  const int variable = model_.stretch_variable;
  return {model_.stretch, variable == HitProblem::no_variable ? 0 : step_[variable]};
}

double PathQp::value_of(const PathLoad& load, const Path& path) const {
  JointLanes sum = JointLanes::Zero();
  for (int group = 0; group < space_.groups(); ++group) {
    const PathNode& by = load.by[group];
    const PathNode& at = path[group][load.node];
    sum += by[angle] * at[angle] + by[speed] * at[speed] + by[acceleration] * at[acceleration];
  }
  return sum.sum();
}

void PathQp::factor_constraints() {
  for_each_row([this](int row) {
    double& multiplier = row_multipliers_[row];
    const double least = model_.least_multipliers[row];
    if (multiplier != 0 || least < 0) {
      multiplier = std::clamp(multiplier, least, model_.most_multipliers[row]);
      if (!set_.holds_row(row) && !set_.list(row, {}, multiplier)) {
        multiplier = 0;
      }
    }
  });
  for (const int index : model_.imposed) {
    loads_at_model_[index] = value_of(model_.path_rows[index].load, *model_.path);
  }
  set_.factor_constraints(row_multipliers_);
}

void PathQp::add_load(int row, double force, ByGroup<Ends>& shares) {
  const PathLoad* const load = set_.load_of(row);
  for (int group = 0; load != nullptr && group < space_.groups(); ++group) {
    const Ends share = set_.share_of_ends(*load, group);
    for (int k = 0; k < order_count; ++k) {
      loads_[group][load->node][k] += force * load->by[group][k];
      shares[group][k] += force * share[k];
    }
  }
}

/// The step and the path that minimise the Lagrangian.
void PathQp::follow_multipliers() {
  const double compliance = 1 / model_.effort_scale;
  ByGroup<Ends> shares;
  shares.fill(zero_node());
  HitColumn gradient = model_.gradient;
  for_each_row([&](int row) {
    if (const double multiplier = row_multipliers_[row]; multiplier != 0) {
      add_load(row, compliance * multiplier, shares);
      if (!set_.holds_row(row)) {
        gradient -= multiplier * set_.normal_of(row);
      }
    }
  });
  for (int place = 0; place < set_.size(); ++place) {
    if (const ActiveConstraint& active = set_[place]; active.is_limit()) {
      const Limit& limit = active.limit;
      const double force = compliance * set_.multiplier(place);
      loads_(limit.node, limit.order, limit.joint) += force * active.unit;
      for (int end = 0; end < 4; ++end) {
        figure_of(shares, end, limit.joint) += force * active.share_of_ends[end];
      }
    }
  }
  step_ = set_.step_for(gradient);
  for (int group = 0; group < space_.groups(); ++group) {
    follow_with_path(group, shares[group]);
  }
}

/// `shares` are those of the loads that reach the ends.
[[gnu::flatten]] void PathQp::follow_with_path(int group, const Ends& shares) {
  const int joints = space_.joints();
  const PathNode& hit = (*model_.path)[group][space_.hit_node()];
  Ends end_loads = space_.loads_for(
      group, space_.ends_of(group, hit[angle] + joint_lanes(step_.head(joints), group),
                            hit[speed] + joint_lanes(step_.segment(joints, joints), group)));
  for (std::size_t end = 0; end < end_loads.size(); ++end) {
    end_loads[end] -= shares[end];
  }
  const PathLimits::Gauge gauge = limits_.gauge(space_, group, stretch_after_step());
  const PathNode* const reference = space_.reference()[group];
  PathNode* const loads = loads_[group];
  PathNode* const nodes = path_[group];
  Excess worst{JointLanes::Zero(), JointLanes::Zero()};
  space_.respond(
      group, [loads](int node) -> const PathNode* { return &loads[node]; }, end_loads,
      [&](int node, const PathNode& deviation) {
        const PathNode& from = reference[node];
        const PathNode values{from[0] + deviation[0], from[1] + deviation[1],
                              from[2] + deviation[2], from[3] + deviation[3]};
        const JointLanes excess = gauge.excess(node, values);
        // A selection in arithmetic, which Eigen vectorises: a worse excess has a large quotient.
        constexpr double steep = 1e300;
        worst.node = worst.node.max(((excess - worst.most) * steep).min(node));
        worst.most = worst.most.max(excess);
        for (int order = 0; order < order_count; ++order) {
          nodes[node][order] = values[order];
          loads[node][order].setZero();
        }
      });
  excesses_[group] = worst;
}

void PathQp::measure_rows() {
  const nlp::Shape& shape = model_.shape;
  const int variables = shape.variables;
  const ConstColumns normals = columns_of(model_.normals);
  dot_columns(normals, step_.data(), shape.rows(), variables, row_values_.data());
  row_values_.segment(shape.lower_bound(0), variables) = step_.head(variables);
  row_values_.segment(shape.upper_bound(0), variables) = -step_.head(variables);
  const int first = model_.first_path_row();
  row_values_.head(first) += model_.values.head(first);
  for (const int index : model_.imposed) {
    const PathRow& row = model_.path_rows[index];
    double moved = 0;
    if (row.has_normal) {
      dot_columns({normals[first + index], 0}, step_.data(), 1, variables, &moved);
    }
    row_values_[first + index] =
        model_.values[first + index] + moved + (value_of(row.load, path_) - loads_at_model_[index]);
  }
}

/// Of the working set. Returns the largest in size.
double PathQp::measure_slacks() {
  const double stretching = stretch_after_step().step;
  double loosest = 0;
  for (int place = 0; place < set_.size(); ++place) {
    const ActiveConstraint& active = set_[place];
    const Limit& limit = active.limit;
    const double slack = active.is_limit()
                             ? active.unit * path_(limit.node, limit.order, limit.joint) +
                                   active.constant + active.by_stretch * stretching
                             : row_values_[active.row];
    set_.set_slack(place, slack);
    loosest = std::max(loosest, std::abs(slack));
  }
  return loosest;
}

/// The worst row of the hit, and the worst of the path. False if there is no room for one.
bool PathQp::activate_violated_rows() {
  std::array<int, 2> worst_rows{ActiveConstraint::no_row, ActiveConstraint::no_row};
  std::array<double, 2> worst{qp_tuning.slack_tolerance, qp_tuning.slack_tolerance};
  for_each_row([&](int row) {
    const double value = row_values_[row];
    if (value >= 0 && row_multipliers_[row] == 0 && model_.least_multipliers[row] == 0) {
      return;
    }
    const double bound = value < 0 ? model_.most_multipliers[row] : model_.least_multipliers[row];
    const int kind = row < model_.first_path_row() ? 0 : 1;
    if (std::abs(value) > worst[kind] && !set_.holds_row(row) && row_multipliers_[row] != bound) {
      worst[kind] = std::abs(value);
      worst_rows[kind] = row;
    }
  });
  return std::all_of(worst_rows.begin(), worst_rows.end(), [this](int row) {
    return row == ActiveConstraint::no_row ||
           set_.activate(row, {}, row_multipliers_[row], row_values_[row]);
  });
}

/// The worst of each joint. False if there is no room for one.
bool PathQp::activate_violated_limits() {
  for (int joint = 0; joint < space_.joints(); ++joint) {
    const Excess& of_group = excesses_[joint / group_size];
    const double excess = of_group.most[joint % group_size];
    if (!(excess > std::max(qp_tuning.slack_tolerance, model_.ignored_excess))) {
      continue;
    }
    const auto node = static_cast<int>(of_group.node[joint % group_size]);
    if (!activate_with_neighbours(
            limits_.tightest(space_, node, joint, path_, stretch_after_step()), excess)) {
      return false;
    }
  }
  return true;
}

/// A joint that lacks acceleration at one node lacks it at those beside it too, and holding it back
/// at one only makes the others worse. So they enter together.
bool PathQp::activate_with_neighbours(const Limit& worst, double excess) {
  const Stretch stretch = stretch_after_step();
  const int reach = worst.order == acceleration ? qp_tuning.most_neighbours : 0;
  for (const int side : {0, -1, 1}) {
    Limit limit = worst;
    for (int count = 0; count < (side == 0 ? 1 : reach); ++count) {
      limit.node += side;
      if (limit.node < 0 || limit.node > space_.intervals()) {
        break;
      }
      const double slack = limits_.slack(space_, limit, path_, stretch);
      if (slack > -qp_tuning.neighbour_share * excess || set_.holds(limit)) {
        break;
      }
      if (!set_.activate(ActiveConstraint::no_row, limit, 0, slack)) {
        return false;
      }
    }
  }
  return true;
}

bool PathQp::solve() {
  int refinements = 0;
  const int max_rounds = qp_tuning.base_rounds + 2 * space_.intervals();
  for (int round = 0; round < max_rounds; ++round) {
    follow_multipliers();
    if (!std::isfinite(step_.sum()) ||
        (deadline_ && std::chrono::steady_clock::now() > deadline_)) {
      return false;
    }
    measure_rows();
    const int count = set_.size();
    const bool tight = measure_slacks() <= qp_tuning.slack_tolerance;
    // The multipliers of another model say nothing yet about what this one violates.
    if (round > 0) {
      if (!activate_violated_rows() || !activate_violated_limits()) {
        return false;
      }
      if (set_.size() == count && (tight || ++refinements >= qp_tuning.max_refinements)) {
        return true;
      }
    }
    set_.tighten(row_multipliers_);
  }
  return false;
}

}  // namespace ttserve::trajectory

#include "solvers/trajectory/path_qp.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "optim/nlp/dense_qp.hpp"
#include "tests/support/arms.hpp"

namespace ttserve::trajectory {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int intervals = 6;
constexpr int hit_node = 3;
constexpr int path_row_count = 3;

ArmModel tightly_limited_arm(int joints, Random& random) {
  MountedRobot robot = random_arm(joints, random);
  robot.home_rad = JointVector::Zero(joints);
  for (Joint& joint : robot.robot.joints) {
    joint.lower_rad = -random.uniform(0.05, 0.2);
    joint.upper_rad = random.uniform(0.05, 0.2);
    joint.max_speed_rad_s = random.uniform(0.5, 1.5);
    joint.max_acceleration_rad_s2 = random.uniform(4, 10);
    joint.max_jerk_rad_s3 = random.uniform(1500, 3000);
  }
  return ArmModel(robot);
}

/// A random model about rest at home. Its last variable is the stretch.
class RandomModel {
 public:
  RandomModel(int joints, int seed)
      : random_(seed),
        joints_(joints),
        arm_(tightly_limited_arm(joints, random_)),
        shape_{.variables = 2 * joints + 3, .inequalities = 3, .equalities = 2},
        space_(joints, intervals),
        limits_(arm_, {.range_rad = 0}),
        model_(shape_, path_row_count),
        qp_(space_, limits_, model_, intervals),
        rows_(path_row_count) {
    std::vector<double> times_s{0};
    while (times_s.size() <= intervals) {
      times_s.push_back(times_s.back() + random_.uniform(0.05, 0.15));
    }
    for (int order = 0; order < order_count; ++order) {
      weights_.of[order] = normal(joints, 1).cwiseAbs().array() * std::pow(0.1, order) + 1e-3;
    }
    space_.lay_out(times_s, hit_node, weights_);
    space_.rest_at(arm_.mounted().home_rad);
    std::iota(imposed_.begin(), imposed_.end(), 0);
    model_.path = &space_.reference();
    model_.stretch = 1.2;
    model_.effort_scale = 0.6;
    model_.stretch_variable = shape_.variables - 1;
    model_.path_rows = rows_;
    model_.imposed = imposed_;
  }

  /// Rest keeps all of its rows, so that it has a solution.
  void draw() {
    const int size = shape_.variables;
    const MatrixXd root = normal(size, size);
    of_hit_ = root * root.transpose() / size + MatrixXd::Identity(size, size);
    model_.hessian.topRows(size) = of_hit_;
    for (int row = 0; row < 2 * joints_; ++row) {
      for (int end = 0; end < 2; ++end) {
        model_.hessian(row, end * joints_ + row % joints_) +=
            model_.effort_scale * space_.stiffness(row / joints_, end, row % joints_);
      }
    }
    model_.gradient.head(size) = 40 * normal(size, 1);
    model_.most_multipliers.setConstant(unbounded);
    qp_.for_each_row([&](int row) {
      const bool bound = row >= shape_.rows() && row < model_.first_path_row();
      const bool equality = row >= shape_.first_equality() && row < shape_.rows();
      if (!bound) {
        model_.normals.col(row).head(size) = normal(size, 1);
      }
      model_.values[row] = equality ? 0 : random_.uniform(0.1, 0.5);
      model_.least_multipliers[row] = equality ? -unbounded : 0;
    });
    for (PathRow& row : rows_) {
      row = {{1 + static_cast<int>(random_.uniform() * (intervals - 1))}, true};
      row.load.by.fill(zero_node());
      for (int figure = 0; figure < 3 * joints_; ++figure) {
        figure_of(row.load.by, figure / joints_, figure % joints_) = random_.normal();
      }
    }
  }

  /// Returns how many of the joints' limits bind.
  int expect_the_dense_answer() {
    EXPECT_TRUE(qp_.factor_hessian());
    qp_.factor_constraints();
    EXPECT_TRUE(qp_.solve());
    const VectorXd dense = solve_densely();
    EXPECT_LT((qp_.step().head(shape_.variables) - dense.head(shape_.variables)).norm(), 1e-6);
    for_each_figure([&](int node, int order, int joint) {
      EXPECT_NEAR(qp_.path()(node, order, joint), figure(node, order, joint).dot(dense), 1e-5);
    });
    int binding = 0;
    qp_.for_each_binding_limit([&](const BindingLimit& /*limit*/) { ++binding; });
    return binding;
  }

 private:
  MatrixXd normal(int rows, int columns) {
    return MatrixXd::NullaryExpr(rows, columns, [this] { return random_.normal(); });
  }

  template <class Visit>
  void for_each_figure(const Visit& visit) const {
    for (int index = 0; index < (intervals + 1) * order_count * joints_; ++index) {
      visit(index / joints_ / order_count, index / joints_ % order_count, index % joints_);
    }
  }

  /// The dense unknowns are the hit's variables, and then each interval's accelerations.
  [[nodiscard]] int unknowns() const { return shape_.variables + intervals * joints_; }

  /// A figure of the path, as a linear function of those.
  [[nodiscard]] VectorXd figure(int node, int order, int joint) const {
    VectorXd by = VectorXd::Zero(unknowns());
    for (int k = 0; k <= std::min(node, intervals - 1); ++k) {
      const double h = space_.step_s(k);
      const double since_s = space_.time_s(node) - space_.time_s(k) - h / 2;
      const std::array before{h * since_s, h, 0.0, k + 1 == node ? -1.0 : 0.0};
      by[shape_.variables + k * joints_ + joint] = k < node ? before[order] : order >= acceleration;
    }
    return by;
  }

  using Rows = std::vector<std::pair<double, VectorXd>>;

  void add_limits(int node, int order, int index, Rows& inequalities) const {
    const Joint& joint = arm_.joint(index);
    const double stretch = model_.stretch;
    const std::array most{0.0, joint.max_speed_rad_s, joint.max_acceleration_rad_s2,
                          joint.max_jerk_rad_s3 * controller_cycle_s};
    const int power = std::min(order, 2);
    for (const int sign : {1, -1}) {
      VectorXd by = sign * figure(node, order, index);
      by[model_.stretch_variable] = most[order] * power * std::pow(stretch, power - 1);
      const double range_rad = sign > 0 ? -joint.lower_rad : joint.upper_rad;
      inequalities.emplace_back(order == angle ? range_rad : most[order] * std::pow(stretch, power),
                                by);
    }
  }

  [[nodiscard]] VectorXd solve_densely() const {
    const int size = shape_.variables;
    MatrixXd hessian = MatrixXd::Zero(unknowns(), unknowns());
    hessian.topLeftCorner(size, size) = of_hit_;
    Rows inequalities;
    Rows equalities;
    for_each_figure([&](int node, int order, int joint) {
      const VectorXd by = figure(node, order, joint);
      if (node < intervals) {
        hessian += 2 * model_.effort_scale * weights_.of[order][joint] * by * by.transpose();
      }
      add_limits(node, order, joint, inequalities);
      if (order < acceleration && node == hit_node) {
        equalities.emplace_back(0, by - VectorXd::Unit(unknowns(), order * joints_ + joint));
      } else if (order < acceleration && node == intervals) {
        equalities.emplace_back(0, by);
      }
    });
    qp_.for_each_row([&](int row) {
      VectorXd by = VectorXd::Zero(unknowns());
      by.head(size) = model_.normals.col(row).head(size);
      for (int k = 0; row >= model_.first_path_row() && k < 3 * joints_; ++k) {
        const PathLoad& load = rows_[row - model_.first_path_row()].load;
        by += figure_of(load.by, k / joints_, k % joints_) *
              figure(load.node, k / joints_, k % joints_);
      }
      (model_.least_multipliers[row] < 0 ? equalities : inequalities)
          .emplace_back(model_.values[row], by);
    });

    const nlp::Shape dense_shape{.variables = unknowns(),
                                 .inequalities = static_cast<int>(inequalities.size()),
                                 .equalities = static_cast<int>(equalities.size())};
    nlp::Point point(dense_shape);
    int row = dense_shape.first_inequality();
    for (const Rows* rows : {&inequalities, &equalities}) {
      for (const auto& [value, by] : *rows) {
        point.values[row] = value;
        point.gradients.col(row++) = by;
      }
    }
    nlp::DenseQp<Eigen::Dynamic> dense(dense_shape);
    dense.hessian = hessian;
    dense.gradient.head(size) = model_.gradient.head(size);
    const VectorXd free = VectorXd::Constant(unknowns(), unbounded);
    EXPECT_TRUE(dense.factor());
    EXPECT_TRUE(dense.solve_within(-free, free, point, 1));
    return dense.step();
  }

  Random random_;
  int joints_;
  ArmModel arm_;
  nlp::Shape shape_;
  PathSpace space_;
  PathLimits limits_;
  PathModel model_;
  PathQp qp_;
  EffortWeights weights_;
  MatrixXd of_hit_;
  std::vector<PathRow> rows_;
  std::array<int, path_row_count> imposed_{};
};

TEST(PathQp, AgreesWithTheDenseQpOnRandomProblemsColdAndWarm) {
  for (const int joints : {6, 7, 8, max_joints}) {
    int binding = 0;
    for (int seed = 0; seed < 4; ++seed) {
      SCOPED_TRACE(testing::Message() << joints << " joints, seed " << seed);
      RandomModel problem(joints, seed);
      for (int solve = 0; solve < 2; ++solve) {
        problem.draw();
        binding += problem.expect_the_dense_answer();
      }
    }
    EXPECT_GT(binding, 30);
  }
}

// Its stride has to grow on the way.
TEST(InverseFactor, SolvesWithWhicheverRowsItHolds) {
  constexpr int size = 50;
  Random random(1);
  const MatrixXd root = MatrixXd::NullaryExpr(size, 2 * size, [&] { return random.normal(); });
  const MatrixXd whole = root * root.transpose();
  std::vector<int> held(11);
  std::iota(held.begin(), held.end(), 0);
  InverseFactor factor(size);
  const Columns first = factor.matrix(11);
  for (const int k : held) {
    Eigen::Map<VectorXd>(first[k], padded(11)) << whole.col(k).head(11), VectorXd::Zero(5);
  }
  ASSERT_TRUE(factor.factor(InverseFactor::Pivots::positive));
  for (int added = 11; added < size; ++added) {
    VectorXd vector = VectorXd::Zero(padded(size));
    vector.head(factor.size()) = whole(held, added);
    factor.append(vector.data(), whole(added, added));
    held.push_back(added);

    vector.head(factor.size()) = root(held, 0);
    VectorXd half = VectorXd::Zero(padded(size));
    factor.first_half(vector.data(), half.data());
    if (added % 5 == 0) {
      const auto row = static_cast<int>(random.uniform() * factor.size());
      factor.remove(row, half.data());
      held[row] = held.back();
      held.pop_back();
    }
    factor.second_half(half.data(), vector.data());
    const MatrixXd kept = whole(held, held);
    const VectorXd wanted = root(held, 0);
    EXPECT_LT((kept * vector.head(factor.size()) - wanted).norm(), 1e-8) << added;
  }
}

}  // namespace
}  // namespace ttserve::trajectory

#include "solvers/stroke/serve_problem.hpp"

#include <gtest/gtest.h>

#include "optim/nlp/condensed_subproblem.hpp"
#include "solvers/stroke/first_guess.hpp"
#include "solvers/stroke/retrace.hpp"
#include "solvers/stroke/transcriptions.hpp"
#include "task/constraint.hpp"
#include "tests/sim/every_air.hpp"
#include "tests/solvers/stroke/serve_cases.hpp"

namespace ttserve::serve {
namespace {

void expect_exact_derivatives(const ServeProblem& problem, const Family& family) {
  nlp::Point point(problem.shape);
  problem.start_at(aim(problem, family), point);
  problem.evaluate(point);
  constexpr double step = 1e-6;
  for (int k = 0; k < problem.shape.variables; ++k) {
    nlp::Point above = point;
    nlp::Point below = point;
    above.x[k] += step;
    below.x[k] -= step;
    problem.evaluate(above);
    problem.evaluate(below);
    for (int row = 0; row < problem.shape.rows(); ++row) {
      const double slope = (above.values[row] - below.values[row]) / (2 * step);
      EXPECT_NEAR(point.gradients(k, row), slope, 1e-6 * (1 + std::abs(slope)))
          << "row " << row << " by variable " << k;
    }
  }
}

TEST(ServeProblem, EveryTranscriptionDifferentiatesLikeFiniteDifferences) {
  for (int index = 0; index < 9; ++index) {
    SCOPED_TRACE(index);
    ServeOptions options{.spin_at = index % 2 == 0 ? SpinAt::first_bounce : SpinAt::racket,
                         .nodes = {2, 1, 3}};
    ServeRequest request = random_request(index);
    if (index >= 6) {
      options.return_stroke = {.ball_velocity_m_s = {0.5, -4, 1}, .ball_spin_rps = {30, -5, 10}};
      request = incoming_ball(*options.return_stroke, request);
    }
    for (const Constraint* listed : all_constraints()) {
      const Constraint& constraint = *listed;
      if (constraint.key && index % 4 != 0) {
        set_bound(constraint, constraint.key->range.highest, options);
      }
    }
    for (const NamedTranscription& transcription : all_transcriptions()) {
      const auto problem = transcription.make({}, options);
      problem->pose(request);
      problem->hold_to(static_cast<Branch>(index % 3));
      expect_exact_derivatives(*problem, {.rise_m_s = index < 3 ? 2.0 : -2.0});
    }
  }
}

/// A subproblem with every kind of term, solved.
template <class Subproblem>
Subproblem solved_subproblem(const ServeProblem& problem, const nlp::Point& point,
                             double progress) {
  Subproblem qp(problem.shape);
  qp.restart(problem);
  const Eigen::VectorXd ramp = Eigen::VectorXd::LinSpaced(problem.shape.variables, -0.1, 0.2);
  qp.update_rank_one(3, ramp);
  qp.update_rank_two(ramp, ramp.cwiseAbs2());
  qp.set_gauss_newton(point);
  qp.damp(problem, 5);
  qp.add_secant_term();
  qp.drop_secant_term(0.5);
  qp.add_to_diagonal(variable::velocity, 2);
  qp.penalise(point, row::net_clearance, 3);
  qp.penalise(point, problem.shape.rows() - 1, 4);
  EXPECT_TRUE(qp.factor() && qp.solve(problem, point, progress));
  return qp;
}

TEST(MultipleShooting, CondensingSolvesTheDenseSubproblemOfAFlightWithGaps) {
  int bounds_met = 0;
  for (int index = 0; index < 8; ++index) {
    SCOPED_TRACE(index);
    ServeOptions options{.nodes = {2, 1, 3}, .max_height_m = index < 6 ? 0.5 : 2};
    ServeRequest request = random_request(index);
    if (index >= 6) {
      request = incoming_ball(options.return_stroke.emplace(), request);
    }
    const auto problem = make_multiple_shooting({}, options);
    const nlp::Shape& shape = problem->shape;
    problem->pose(request);
    nlp::Point point(shape);
    problem->start_at(aim(*problem, usual_family), point);
    point.x.tail(shape.lifted) +=
        Eigen::VectorXd::LinSpaced(shape.lifted, -1, 1).array().sin().matrix() * 0.02;
    problem->lower[variable::tilt_x] = point.x[variable::tilt_x] - 1e-3;
    problem->upper[variable::tilt_x] = point.x[variable::tilt_x] + 1e-3;
    problem->evaluate(point);
    ASSERT_GT(point.values.tail(shape.lifted).cwiseAbs().maxCoeff(), 0.01);

    const double progress = index % 2 == 0 ? 1 : 0.3;
    auto dense = solved_subproblem<nlp::DenseSubproblem<Eigen::Dynamic>>(*problem, point, progress);
    const auto condensed = solved_subproblem<nlp::CondensedSubproblem>(*problem, point, progress);
    EXPECT_TRUE(condensed.step().isApprox(dense.step(), 1e-8));
    EXPECT_TRUE(condensed.multipliers().isApprox(dense.multipliers(), 1e-8));
    EXPECT_NEAR(condensed.gain(point) / dense.gain(point), 1, 1e-8);
    bounds_met += dense.multipliers().tail(2 * shape.width()).isZero() ? 0 : 1;
  }
  EXPECT_GT(bounds_met, 0);
}

TEST(Rk4, IsOfFourthOrder) {
  const BallState start{{0, 0, 5}, {1, 6, 2}, {-200, 50, 100}};
  const std::vector<double> times_s{0.6};
  const Vec3 truth_m = reference_flight({}, start, times_s).back().position_m;
  const auto error_m = [&](int steps) {
    return (fly_rk4({}, start, 0.6, steps).position_m - truth_m).norm();
  };
  EXPECT_NEAR(std::log2(error_m(16) / error_m(32)), 4, 0.15);
}

/// The classical scheme as a textbook has it, on the law of sim/ball/flight.hpp.
void fly_by_the_book(const Ball& ball, JetState& state, const Jet& step_s) {
  const Vector3<Jet> v = state.velocity_m_s;
  const auto gain = [&](const Vector3<Jet>& at) -> Vector3<Jet> {
    return flight_acceleration(ball, at, state.spin_rad_s) * step_s;
  };
  const Vector3<Jet> k1 = gain(v);
  const Vector3<Jet> k2 = gain(v + k1 * 0.5);
  const Vector3<Jet> k3 = gain(v + k2 * 0.5);
  const Vector3<Jet> k4 = gain(v + k3);
  state.position_m += (v + (k1 + k2 + k3) / 6.0) * step_s;
  state.velocity_m_s += (k1 + (k2 + k3) * 2.0 + k4) / 6.0;
}

TEST(Rk4, HasTheValuesAndDerivativesOfTheOneLawInEveryAir) {
  const auto variables = [](const Vec3& at, int lane) {
    return Vector3<Jet>(Jet::variable(at[0], lane), Jet::variable(at[1], lane + 1),
                        Jet::variable(at[2], lane + 2));
  };
  const auto expect_same = [](const Jet& fast, const Jet& plain) {
    EXPECT_NEAR(fast.value, plain.value, 1e-12);
    for (int lane = 0; lane < nlp::small_width; ++lane) {
      EXPECT_NEAR(fast.slopes[lane], plain.slopes[lane], 1e-11) << "lane " << lane;
    }
  };
  const Jet duration_s = Jet::variable(0.4, 6);
  for (const Ball& ball : balls_in_every_air()) {
    for (const Vec3& velocity_m_s : {Vec3(1, 6, 2), Vec3(0, 0, 0)}) {
      for (const Vec3& spin_rad_s : {Vec3(-200, 50, 100), Vec3(0, 0, 0)}) {
        JetState fast{.velocity_m_s = variables(velocity_m_s, 0),
                      .spin_rad_s = variables(spin_rad_s, 3)};
        JetState plain = fast;
        fly_rk4(ball, fast, duration_s, 2);
        fly_by_the_book(ball, plain, duration_s / 2.0);
        fly_by_the_book(ball, plain, duration_s / 2.0);
        for (int axis = 0; axis < 3; ++axis) {
          expect_same(fast.position_m[axis], plain.position_m[axis]);
          expect_same(fast.velocity_m_s[axis], plain.velocity_m_s[axis]);
        }
      }
    }
  }
}

TEST(GapToCord, IsThatOfTheParabolaInAVacuum) {
  const World vacuum{.ball = {.drag_kg_m = 0}};
  const BallState steep{{0, 0, 0.3}, {0, 0.6, -2}};
  double least_m = unbounded;
  for (int step = 0; step < 20000; ++step) {
    const double t = step * 1e-5;
    least_m = std::min(least_m, std::hypot(0.6 * t, 0.3 - 0.1525 - 2 * t - 9.81 * t * t / 2));
  }
  EXPECT_NEAR(gap_to_cord_m(vacuum, steep), least_m - 0.02, 1e-6);
}

}  // namespace
}  // namespace ttserve::serve

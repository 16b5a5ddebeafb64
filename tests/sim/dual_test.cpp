#include "sim/dual.hpp"

#include <gtest/gtest.h>

#include <array>

#include "sim/ball/impact.hpp"

namespace ttserve {
namespace {

TEST(Dual, GivesTheTextbookDerivatives) {
  const auto x = Dual<2>::variable(0.7, 0);
  const auto y = Dual<2>::variable(-1.3, 1);
  const Dual<2> f = sin(x) * exp(y) + sqrt(x) / y - 2 / x + log(x) * abs(y) + (3 - cos(y));
  EXPECT_NEAR(f.slopes[0],
              std::cos(0.7) * std::exp(-1.3) - 0.5 / (1.3 * std::sqrt(0.7)) + 2 / 0.49 + 1.3 / 0.7,
              1e-14);
  EXPECT_NEAR(
      f.slopes[1],
      std::sin(0.7) * std::exp(-1.3) - std::sqrt(0.7) / 1.69 - std::log(0.7) + std::sin(-1.3),
      1e-14);
  EXPECT_LT(y, x);
  EXPECT_GT(x, 0.5);
}

/// Racket, table and air in turn.
template <class Scalar>
Vector3<Scalar> after_racket_and_table(const std::array<Scalar, 5>& x) {
  using std::cos;
  using std::sin;
  const auto [ball, table, racket] = World{};
  BasicBallState<Scalar> state;
  state.velocity_m_s.z() = -x[0];
  state.spin_rad_s.y() = 50 * x[1];
  const Vector3<Scalar> normal(0, cos(0.3 * x[2]), -sin(0.3 * x[2]));
  state = racket_bounce(ball, racket, state, normal, Vector3<Scalar>(x[3] / 2, 3 * x[4], -2));
  state = table_bounce(ball, table, state);
  return flight_acceleration(ball, state.velocity_m_s, state.spin_rad_s);
}

TEST(Dual, DifferentiatesThePhysicsLikeFiniteDifferences) {
  std::array<Dual<5>, 5> x;
  for (int k = 0; k < 5; ++k) {
    x[k] = Dual<5>::variable(1, k);
  }
  const Vector3<Dual<5>> exact = after_racket_and_table(x);
  for (int k = 0; k < 5; ++k) {
    std::array<double, 5> above{1, 1, 1, 1, 1};
    std::array<double, 5> below = above;
    above[k] += 1e-6;
    below[k] -= 1e-6;
    const Vec3 slope = (after_racket_and_table(above) - after_racket_and_table(below)) / 2e-6;
    for (int axis = 0; axis < 3; ++axis) {
      EXPECT_NEAR(exact[axis].slopes[k], slope[axis], 1e-7) << k << ' ' << axis;
    }
  }
}

}  // namespace
}  // namespace ttserve

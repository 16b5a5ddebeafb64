#include "sim/ball/dop853.hpp"

#include <gtest/gtest.h>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <cmath>

namespace ttserve {
namespace {

namespace odeint = boost::numeric::odeint;
using Planar = Dop853<2>;
using PlanarSystem = std::function<void(const Planar::State&, Planar::State&, double)>;

const auto forced_van_der_pol = [](const auto& x, auto& rate, double t) {
  rate[0] = x[1];
  rate[1] = 2 * (1 - x[0] * x[0]) * x[1] - x[0] + std::sin(t);
};

const PlanarSystem oscillator = [](const Planar::State& x, Planar::State& rate, double /*t*/) {
  rate << x[1], -x[0];
};

/// The error at a share of one step of the oscillator, whose solution is (cos t, -sin t).
double error_within_step(double step, double share) {
  Planar stepper(1, 1);
  stepper.initialize({1, 0}, 0, step);
  stepper.do_step(oscillator);
  EXPECT_EQ(stepper.current_time(), step);
  Planar::State x;
  stepper.calc_state(share * step, x);
  return (x - Planar::State(std::cos(share * step), -std::sin(share * step))).norm();
}

TEST(Dop853, StepIsOfOrderEightAndDenseOutputOfOrderSeven) {
  EXPECT_NEAR(std::log2(error_within_step(0.5, 1) / error_within_step(0.25, 1)), 9, 0.1);
  EXPECT_NEAR(std::log2(error_within_step(0.5, 0.3) / error_within_step(0.25, 0.3)), 8, 0.1);
}

// From scipy.integrate.DOP853. The next step's size depends on the blend of both error estimates.
TEST(Dop853, OneStepEqualsSciPys) {
  Planar stepper(1e-6, 1e-6);
  stepper.initialize({2, 0}, 0, 0.2);
  stepper.do_step(PlanarSystem(forced_van_der_pol));
  EXPECT_NEAR(stepper.current_state()[0], 1.973142865328021, 1e-14);
  EXPECT_NEAR(stepper.current_state()[1], -0.21982296154189568, 1e-14);
  EXPECT_NEAR(stepper.current_time_step(), 0.29953701009654454, 1e-9);
  Planar::State x;
  stepper.calc_state(0.07, x);
  EXPECT_NEAR(x[0], 1.9957719780828123, 1e-14);
  EXPECT_NEAR(x[1], -0.11215196015077769, 1e-14);
}

TEST(Dop853, AgreesWithFehlberg78UnderOdeintsDriver) {
  std::array<double, 2> expected{2, 0};
  odeint::runge_kutta_fehlberg78<std::array<double, 2>> fehlberg;
  for (int step = 0; step < 2000; ++step) {
    fehlberg.do_step(forced_van_der_pol, expected, step * 0.005, 0.005);
  }
  Planar::State x(2, 0);
  const std::size_t steps = odeint::integrate_adaptive(
      Planar(1e-12, 1e-12), PlanarSystem(forced_van_der_pol), x, 0.0, 10.0, 1.0);
  EXPECT_NEAR(x[0], expected[0], 1e-10);
  EXPECT_NEAR(x[1], expected[1], 1e-10);
  EXPECT_LT(steps, 300);
}

TEST(Dop853, GivesEvenSamplesBackwardsInTime) {
  Planar::State x(1, 0);
  int samples = 0;
  odeint::integrate_const(Planar(1e-12, 1e-12), oscillator, x, 0.0, -4.0, -0.25,
                          [&](const Planar::State& at, double t) {
                            EXPECT_NEAR(at[0], std::cos(t), 1e-10);
                            ++samples;
                          });
  EXPECT_EQ(samples, 17);
}

TEST(Dop853, ShortensAStepThatMeetsNaN) {
  const PlanarSystem drain = [](const Planar::State& x, Planar::State& rate, double /*t*/) {
    rate << -std::sqrt(x[0]), 0;
  };
  Planar stepper(1e-10, 1e-10);
  stepper.initialize({1, 0}, 0, 50);
  stepper.do_step(drain);
  EXPECT_NEAR(stepper.current_state()[0], std::pow(1 - stepper.current_time() / 2, 2), 1e-9);
}

TEST(Dop853, ThrowsWhereTheRateStaysNaNAndKeepsItsState) {
  const PlanarSystem broken = [](const Planar::State& /*x*/, Planar::State& rate, double t) {
    rate << 1, t < 1 ? 0 : std::nan("");
  };
  Planar stepper(1e-10, 1e-10);
  stepper.initialize({0, 0}, 0, 0.3);
  const auto run = [&] {
    for (int step = 0; step < 1000; ++step) {
      stepper.do_step(broken);
    }
  };
  EXPECT_THROW(run(), odeint::step_adjustment_error);
  EXPECT_NEAR(stepper.current_state()[0], 1, 1e-9);
  EXPECT_EQ(stepper.current_state()[1], 0);
}

}  // namespace
}  // namespace ttserve

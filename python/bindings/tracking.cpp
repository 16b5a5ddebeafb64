#include "calibration/tracked_ball.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/planner_pool.hpp"

namespace ttserve::python {
namespace {

using InputTimes = nb::ndarray<const double, nb::shape<-1>, nb::c_contig, nb::device::cpu>;

BallEstimator toss_estimator(const PooledPlan& of) {
  const PlanSetup& setup = of.setup();
  if (!of.plan.valid() || setup.serve.return_stroke) {
    throw InputError("only a valid plan of a serve has a toss to estimate");
  }
  BallEstimator estimator(setup.world.ball);
  estimator.expect(toss_prior(setup.world.ball, launcher_for(setup, setup, of.plan),
                              launch_of(setup, of.plan),
                              setup.replan.value_or(ReplanTrial{}).scatter));
  return estimator;
}

}  // namespace

void bind_tracking(nb::module_& module) {
  using Estimate = const BallEstimate&;
  nb::class_<BallEstimate>(module, "BallEstimate", "A ball at one time, and how well it is known.")
      .def_ro("found", &BallEstimate::found, "If not, the ball is that of the planned toss.")
      .def_ro("inliers", &BallEstimate::inliers, "How many positions lie on its flight.")
      .def_ro("noise_m", &BallEstimate::noise_m, "Their standard deviation about it, per axis.")
      .def_prop_ro("time_s", [](Estimate self) { return self.ball.time_s; })
      .def_prop_ro(
          "position_m", [](Estimate self) { return array_of(self.ball.state.position_m); },
          nb::rv_policy::move)
      .def_prop_ro(
          "velocity_m_s", [](Estimate self) { return array_of(self.ball.state.velocity_m_s); },
          nb::rv_policy::move)
      .def_prop_ro(
          "covariance", [](Estimate self) { return array_of(self.covariance); },
          nb::rv_policy::move, "6 by 6, of the position and then the velocity.");
  nb::class_<BallEstimator>(module, "BallEstimator")
      .def("add",
           [](BallEstimator& self, const InputTimes& times_s, const InputRows<3>& positions_m) {
             if (times_s.shape(0) != positions_m.shape(0)) {
               throw InputError("time_s and position_m differ in length");
             }
             for (std::size_t row = 0; row < times_s.shape(0); ++row) {
               self.add({times_s(row), Vec3(&positions_m(row, 0))});
             }
           })
      .def("at", &BallEstimator::at);
  module.def("toss_estimator", &toss_estimator);
}

}  // namespace ttserve::python

#include "sim/robot/dynamics.hpp"

#include <gtest/gtest.h>

#include <kdl/chainfksolverpos_recursive.hpp>
#include <kdl/chainidsolver_recursive_newton_euler.hpp>
#include <vector>

#include "sim/lanes.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

KDL::Vector to_kdl(const Vec3& v) { return {v.x(), v.y(), v.z()}; }

KDL::Frame to_kdl(const Eigen::Isometry3d& pose) {
  const Mat3 r = pose.linear();
  return {KDL::Rotation(to_kdl(Vec3(r.col(0))), to_kdl(Vec3(r.col(1))), to_kdl(Vec3(r.col(2)))),
          to_kdl(Vec3(pose.translation()))};
}

KDL::RigidBodyInertia to_kdl(const Inertia& inertia) {
  const Mat3& i = inertia.about_centre_kg_m2;
  return KDL::RigidBodyInertia(
      inertia.mass_kg, to_kdl(inertia.centre_m),
      KDL::RotationalInertia(i(0, 0), i(1, 1), i(2, 2), i(0, 1), i(0, 2), i(1, 2)));
}

/// It ends at the flange.
KDL::Chain kdl_chain(const MountedRobot& mounted) {
  KDL::Chain chain;
  const KDL::Rotation turn = KDL::Rotation::RPY(mounted.base_tilt_rad.x(),
                                                mounted.base_tilt_rad.y(), mounted.base_yaw_rad);
  chain.addSegment(
      KDL::Segment(KDL::Joint(KDL::Joint::None), KDL::Frame(turn, to_kdl(mounted.base_m))));
  for (const Joint& joint : mounted.robot.joints) {
    const KDL::Frame placement = to_kdl(joint.placement);
    const KDL::Joint turning(placement.p, placement.M * to_kdl(joint.axis),
                             joint.slides() ? KDL::Joint::TransAxis : KDL::Joint::RotAxis, 1, 0,
                             joint.rotor_inertia_kg_m2);
    chain.addSegment(KDL::Segment(turning, placement, to_kdl(joint.link)));
  }
  chain.addSegment(KDL::Segment(KDL::Joint(KDL::Joint::None), to_kdl(mounted.robot.flange),
                                to_kdl(Inertia{mounted.racket_mass_kg, mounted.racket_centre_m,
                                               mounted.racket_inertia_kg_m2})));
  return chain;
}

JointVector torque_by_kdl(const MountedRobot& mounted, const JointState& state) {
  const KDL::Chain chain = kdl_chain(mounted);
  const int n = mounted.robot.size();
  KDL::JntArray q(n), dq(n), ddq(n), torque(n);
  // Element by element: KDL's own Eigen was built for another alignment.
  for (int i = 0; i < n; ++i) {
    q(i) = state.q_rad[i];
    dq(i) = state.dq_rad_s[i];
    ddq(i) = state.ddq_rad_s2[i];
  }
  KDL::ChainIdSolver_RNE solver(chain, KDL::Vector(0, 0, -9.81));
  EXPECT_EQ(solver.CartToJnt(q, dq, ddq, KDL::Wrenches(chain.getNrOfSegments()), torque), 0);
  return JointVector::NullaryExpr(n, [&](Eigen::Index i) { return torque(i); });
}

/// Central differences of `function` by one part of the state.
template <class Function>
Eigen::MatrixXd differences(const JointState& state, JointVector JointState::*part,
                            const Function& function) {
  constexpr double step = 1e-6;
  Eigen::MatrixXd slopes(function(state).size(), state.q_rad.size());
  for (int j = 0; j < slopes.cols(); ++j) {
    JointState above = state;
    JointState below = state;
    (above.*part)[j] += step;
    (below.*part)[j] -= step;
    slopes.col(j) = (function(above) - function(below)) / (2 * step);
  }
  return slopes;
}

double relative_error(const Eigen::MatrixXd& value, const Eigen::MatrixXd& expected) {
  return (value - expected).norm() / expected.norm();
}

class AnyArm : public testing::TestWithParam<int> {
 protected:
  Random random{7};
  ArmModel arm{random_arm(GetParam(), random)};
  JointState state = random_joint_state(GetParam(), random);
};

INSTANTIATE_TEST_SUITE_P(Joints, AnyArm, testing::Values(6, 7, 8, 9));

TEST(Kr6, HoldsThePublishedPoseWithThePublishedTorque) {
  MountedRobot bare = mounted_kr6();
  bare.base_m.setZero();
  bare.base_yaw_rad = 0;
  bare.racket_mass_kg = 0;
  bare.racket_centre_m.setZero();
  const ArmModel arm(bare);
  const JointVector q = Eigen::Vector<double, 6>(30, -60, 100, 20, -40, 50) * rad_per_deg;
  const JointVector rest = JointVector::Zero(6);
  EXPECT_LT((racket_state(arm, q, rest).position_m - Vec3(0.597115, -0.321898, 0.540549)).norm(),
            1e-6);
  const Eigen::Vector<double, 6> holding_nm(0, -61.7777, -21.1834, -0.7153, -0.6508, 0);
  EXPECT_LT((inverse_dynamics(arm, {q, rest, rest}) - holding_nm).norm(), 2e-4);
}

TEST(Lanes, SineAndCosineAgreeWithTheCLibrary) {
  for (int i = -2000; i < 2000; ++i) {
    const double angle_rad = 0.00713 * i;
    const auto [sine, cosine] = sine_and_cosine(Lanes{} + angle_rad);
    ASSERT_NEAR(sine[1], std::sin(angle_rad), 2e-15);
    ASSERT_NEAR(cosine[2], std::cos(angle_rad), 2e-15);
  }
}

TEST_P(AnyArm, TorqueAgreesWithKdlPlusFriction) {
  state.dq_rad_s += state.dq_rad_s.cwiseSign();  // Fast enough for the whole Coulomb friction.
  const JointVector friction_nm =
      arm.each(&Joint::viscous_friction_nm_s).cwiseProduct(state.dq_rad_s) +
      arm.each(&Joint::coulomb_friction_nm).cwiseProduct(state.dq_rad_s.cwiseSign());
  EXPECT_LT(relative_error(inverse_dynamics(arm, state),
                           torque_by_kdl(arm.mounted(), state) + friction_nm),
            1e-12);
}

TEST_P(AnyArm, OnAWedgeRacketAndForcesAgreeWithKdl) {
  MountedRobot mounted = arm.mounted();
  mounted.base_tilt_rad = {0.4, -1.1};
  for (Joint& joint : mounted.robot.joints) {
    joint.viscous_friction_nm_s = joint.coulomb_friction_nm = 0;
  }
  const ArmModel tilted(mounted);
  EXPECT_LT(relative_error(inverse_dynamics(tilted, state), torque_by_kdl(mounted, state)), 1e-12);

  const KDL::Chain chain = kdl_chain(mounted);
  KDL::JntArray q(arm.size());
  for (int i = 0; i < arm.size(); ++i) {
    q(i) = state.q_rad[i];
  }
  KDL::Frame flange;
  ASSERT_EQ(KDL::ChainFkSolverPos_recursive(chain).JntToCart(q, flange), 0);
  const RacketState racket = racket_state(tilted, state.q_rad, state.dq_rad_s);
  EXPECT_LT((flange * to_kdl(mounted.racket_centre_m) - to_kdl(racket.position_m)).Norm(), 1e-12);
  EXPECT_LT((flange.M * to_kdl(mounted.racket_normal) - to_kdl(racket.normal)).Norm(), 1e-12);
}

TEST_P(AnyArm, AbaInvertsRnea) {
  const JointVector torque_nm = inverse_dynamics(arm, state);
  EXPECT_LT(relative_error(forward_dynamics(arm, state.q_rad, state.dq_rad_s, torque_nm),
                           state.ddq_rad_s2),
            1e-11);
}

TEST_P(AnyArm, TorqueDerivativesAgreeWithDifferences) {
  state.dq_rad_s[2] = 0.03;  // Where friction is steep.
  const auto torque = [&](const JointState& at) { return inverse_dynamics(arm, at); };
  const TorqueDerivatives exact = inverse_dynamics_derivatives(arm, state);
  EXPECT_LT(relative_error(exact.torque_nm, torque(state)), 1e-13);
  EXPECT_LT(relative_error(exact.by_q, differences(state, &JointState::q_rad, torque)), 1e-7);
  EXPECT_LT(relative_error(exact.by_dq, differences(state, &JointState::dq_rad_s, torque)), 1e-7);
  EXPECT_LT(relative_error(exact.by_ddq, differences(state, &JointState::ddq_rad_s2, torque)),
            1e-7);
}

TEST_P(AnyArm, AccelerationDerivativesAgreeWithDifferences) {
  // The state's third part stands for the torque here.
  const auto ddq = [&](const JointState& at) {
    return forward_dynamics(arm, at.q_rad, at.dq_rad_s, at.ddq_rad_s2);
  };
  const AccelerationDerivatives exact =
      forward_dynamics_derivatives(arm, state.q_rad, state.dq_rad_s, state.ddq_rad_s2);
  EXPECT_LT(relative_error(exact.by_q, differences(state, &JointState::q_rad, ddq)), 1e-6);
  EXPECT_LT(relative_error(exact.by_dq, differences(state, &JointState::dq_rad_s, ddq)), 1e-6);
  EXPECT_LT(relative_error(exact.by_torque, differences(state, &JointState::ddq_rad_s2, ddq)),
            1e-6);
}

TEST_P(AnyArm, LanesGiveWhatSingleStatesGiveWithoutAllocating) {
  std::vector<JointState> states(2 * lane_count + 1);
  for (JointState& each : states) {
    each = random_joint_state(arm.size(), random);
  }
  std::vector<JointVector> torques_nm(states.size());
  std::vector<TorqueDerivatives> derivatives(states.size());
  const std::size_t before = allocations();
  inverse_dynamics(arm, states, torques_nm);
  inverse_dynamics_derivatives(arm, states, derivatives);
  forward_dynamics_derivatives(arm, state.q_rad, state.dq_rad_s, torques_nm[0]);
  EXPECT_EQ(allocations(), before);
  for (std::size_t k = 0; k < states.size(); ++k) {
    const TorqueDerivatives single = inverse_dynamics_derivatives(arm, states[k]);
    EXPECT_LT(relative_error(torques_nm[k], single.torque_nm), 1e-12);
    EXPECT_LT(relative_error(derivatives[k].torque_nm, single.torque_nm), 1e-12);
    EXPECT_LT(relative_error(derivatives[k].by_q, single.by_q), 1e-12);
    EXPECT_LT(relative_error(derivatives[k].by_dq, single.by_dq), 1e-12);
    EXPECT_LT(relative_error(derivatives[k].by_ddq, single.by_ddq), 1e-12);
  }
}

TEST_P(AnyArm, RacketDerivativesAgreeWithDifferences) {
  const auto part = [&](Vec3 RacketState::*member) {
    return [this, member](const JointState& at) {
      return Vec3(racket_state(arm, at.q_rad, at.dq_rad_s).*member);
    };
  };
  const RacketDerivatives exact = racket_derivatives(arm, state.q_rad, state.dq_rad_s);
  const auto by_q = [&](Vec3 RacketState::*member) {
    return differences(state, &JointState::q_rad, part(member));
  };
  EXPECT_LT(relative_error(exact.position_by_q, by_q(&RacketState::position_m)), 1e-8);
  EXPECT_LT(relative_error(exact.velocity_by_q, by_q(&RacketState::velocity_m_s)), 1e-8);
  EXPECT_LT(relative_error(exact.normal_by_q, by_q(&RacketState::normal)), 1e-8);
  EXPECT_LT(relative_error(exact.state.velocity_m_s, exact.position_by_q * state.dq_rad_s), 1e-13);
}

TEST_P(AnyArm, RacketCurvatureAgreesWithDifferences) {
  const Vec3 a = random.normal3();
  const Vec3 b = random.normal3();
  const Vec3 c = random.normal3();
  const auto gradient = [&](const JointState& at) {
    const RacketDerivatives d = racket_derivatives(arm, at.q_rad, at.dq_rad_s);
    return JointVector(d.position_by_q.transpose() * a + d.velocity_by_q.transpose() * b +
                       d.normal_by_q.transpose() * c);
  };
  const RacketCurvature exact = racket_curvature(
      racket_derivatives(arm, state.q_rad, state.dq_rad_s), state.dq_rad_s, a, b, c);
  EXPECT_LT(relative_error(exact.by_q_q, differences(state, &JointState::q_rad, gradient)), 1e-8);
  EXPECT_LT(relative_error(exact.by_q_dq, differences(state, &JointState::dq_rad_s, gradient)),
            1e-8);
}

}  // namespace
}  // namespace ttserve

#pragma once

#include "sim/robot/rnea.hpp"

// The second derivatives of weights · torques for rigid links, in closed form, for a double and for
// `Lanes`.
//
// That sum is the power Σ W·f of the bodies' forces f along the velocities W that the weights would
// give as joint speeds. Seen from a body, a variable of an inner joint changes W by some U, its
// velocity v by V, and its acceleration by A + V × v. With the joint's axis S:
//
//     variable   U       V       A
//     q          W × S   v × S   a × S + v × (v × S)
//     dq         0       S       2 v × S
//     ddq        0       0       S
//
// The first derivative is then U·F + A·P + V·Q, where F, P and Q sum over the bodies outward of the
// joint. The second is the same with the changes of those three sums by the outer variable.

namespace ttserve::spatial {

/// The blocks of the Hessian that are not zero, indexed [first variable's joint][second's].
template <class T>
struct RneaCurvature {
  PerJoint<PerJoint<T>> q_q, q_dq, q_ddq, dq_dq;
};

template <class T>
[[gnu::flatten]] void rnea_curvature(const ArmModel& arm, const JointInputs<T>& joints,
                                     const PerJoint<T>& weights, RneaCurvature<T>& out) {
  PerJoint<Body<T>> bodies;
  outward_pass(arm, joints, bodies);
  PerJoint<Screw<T>> test_velocity;  // W
  PerJoint<Screw<T>> axis_test_rate;
  PerJoint<Screw<T>> axis_acceleration;
  Screw<T> inner_test_velocity{};
  for (int i = 0; i < arm.size(); ++i) {
    const Body<T>& body = bodies[i];
    axis_test_rate[i] = cross_motion(inner_test_velocity, body.axis);
    inner_test_velocity = inner_test_velocity + body.axis * weights[i];
    test_velocity[i] = inner_test_velocity;
    axis_acceleration[i] =
        cross_motion(body.acceleration, body.axis) + cross_motion(body.velocity, body.axis_rate);
  }

  // Of the bodies from joint j outward.
  Mass<T> mass{};
  Coriolis<T> coriolis{};
  Coriolis<T> test_coriolis{};  // The same at the velocities W. Its momentum is P.
  Screw<T> force{};             // F
  Triple<T> test_moment{};      // Q, which has no linear part.
  for (int j = arm.size() - 1; j >= 0; --j) {
    const Body<T>& body = bodies[j];
    Body<T> tested = body;
    tested.velocity = test_velocity[j];
    tested.momentum = body.mass * tested.velocity;
    mass = mass + body.mass;
    coriolis.add(body);
    test_coriolis.add(tested);
    force = force + body.force;
    test_moment = test_moment + cross_force(body.velocity, tested.momentum).angular -
                  cross_force(tested.velocity, body.momentum).angular +
                  (body.mass * cross_motion(tested.velocity, body.velocity)).angular;

    const auto moment_by_velocity = [&](const Screw<T>& change) {
      return cross_force(change, test_coriolis.momentum).angular * 2.0 -
             (test_coriolis * change.angular).angular;
    };
    const Screw<T> force_by_ddq = mass * body.axis;
    const Screw<T> force_by_dq = coriolis * body.axis.angular + mass * (body.axis_rate * 2.0);
    const Screw<T> force_by_q = coriolis * body.axis_rate.angular + mass * axis_acceleration[j] +
                                cross_force(body.axis, force);
    const Screw<T> momentum_by_q =
        mass * axis_test_rate[j] + cross_force(body.axis, test_coriolis.momentum);
    const Triple<T> moment_by_dq = moment_by_velocity(body.axis);
    const Triple<T> moment_by_q = coriolis.transposed_times(axis_test_rate[j]) +
                                  moment_by_velocity(body.axis_rate) +
                                  cross(body.axis.angular, test_moment);
    for (int i = 0; i <= j; ++i) {
      const Body<T>& inner = bodies[i];
      out.q_q[i][j] = dot(axis_test_rate[i], force_by_q) +
                      dot(axis_acceleration[i], momentum_by_q) +
                      dot(inner.axis_rate.angular, moment_by_q);
      out.q_q[j][i] = out.q_q[i][j];
      out.dq_dq[i][j] = dot(inner.axis.angular, moment_by_dq);
      out.dq_dq[j][i] = out.dq_dq[i][j];
      out.q_dq[i][j] =
          dot(axis_test_rate[i], force_by_dq) + dot(inner.axis_rate.angular, moment_by_dq);
      out.q_dq[j][i] =
          2.0 * dot(inner.axis_rate, momentum_by_q) + dot(inner.axis.angular, moment_by_q);
      out.q_ddq[i][j] = dot(axis_test_rate[i], force_by_ddq);
      out.q_ddq[j][i] = dot(inner.axis, momentum_by_q);
    }
  }
}

}  // namespace ttserve::spatial

#pragma once

#include <array>

#include "sim/lanes.hpp"
#include "sim/robot/arm_model.hpp"
#include "sim/robot/spatial.hpp"

// The recursive Newton-Euler algorithm and its derivatives for rigid links, written once for a
// double and for `Lanes`. The derivatives follow Singh, Russell and Wensing, "Efficient Analytical
// Derivatives of Rigid-Body Dynamics using Spatial Vector Algebra" (2022).

namespace ttserve::spatial {

inline constexpr double gravity_m_s2 = 9.81;

template <class T>
using PerJoint = std::array<T, max_joints>;

template <class T>
struct JointInputs {
  PerJoint<T> q, dq, ddq;
};

template <class T>
struct Body {
  Screw<T> axis;
  Screw<T> axis_rate;
  Screw<T> velocity;
  Screw<T> acceleration;  ///< With the base accelerating upward, in place of gravity.
  Mass<T> mass;
  Screw<T> momentum;
  Screw<T> force;  ///< That this body alone needs.
};

template <class T>
void outward_pass(const ArmModel& arm, const JointInputs<T>& joints, PerJoint<Body<T>>& bodies) {
  const T zero{};
  const T one = zero + 1.0;
  Frame<T> frame{{one, zero, zero}, {zero, one, zero}, {zero, zero, one}};
  Triple<T> origin{};
  Screw<T> velocity{};
  Screw<T> acceleration{{}, {zero, zero, zero + gravity_m_s2}};
  for (int i = 0; i < arm.size(); ++i) {
    const ArmModel::Link& link = arm.link(i);
    const auto [sine, cosine] = sine_and_cosine(joints.q[i]);
    const Triple<T> x = frame * link.rotation.col(0);
    const Triple<T> y = frame * link.rotation.col(1);
    origin = origin + frame * link.origin_m;

    Body<T>& body = bodies[i];
    if (link.slides) [[unlikely]] {
      frame = {x, y, cross(x, y)};
      origin = origin + frame.z * joints.q[i];
      body.axis = {Triple<T>{}, frame.z};
    } else {
      frame = {x * cosine + y * sine, y * cosine - x * sine, cross(x, y)};
      body.axis = {frame.z, cross(origin, frame.z)};
    }
    body.axis_rate = cross_motion(velocity, body.axis);
    velocity = velocity + body.axis * joints.dq[i];
    acceleration = acceleration + body.axis * joints.ddq[i] + body.axis_rate * joints.dq[i];
    body.velocity = velocity;
    body.acceleration = acceleration;

    const Triple<T> centre = origin + frame * link.inertia.centre_m;
    const Triple<T> first_moment = centre * link.inertia.mass_kg;
    body.mass = {
        link.inertia.mass_kg, first_moment,
        rotated(frame, link.inertia.about_centre_kg_m2) + parallel_axis(first_moment, centre)};
    body.momentum = body.mass * velocity;
    body.force = body.mass * acceleration + cross_force(velocity, body.momentum);
  }
}

template <class T>
[[gnu::flatten]] PerJoint<T> rnea(const ArmModel& arm, const JointInputs<T>& joints) {
  PerJoint<Body<T>> bodies;
  outward_pass(arm, joints, bodies);
  PerJoint<T> torque;
  Screw<T> force{};
  for (int i = arm.size() - 1; i >= 0; --i) {
    force = force + bodies[i].force;
    torque[i] = dot(bodies[i].axis, force);
  }
  return torque;
}

/// How the velocity-product force of some bodies answers a change of their velocity: the paper's
/// 2B. It depends on the change's angular part alone.
template <class T>
struct Coriolis {
  Symmetric<T> inertia_rate;
  Screw<T> momentum;

  void add(const Body<T>& body) {
    inertia_rate = inertia_rate + turning_rate(body.velocity.angular, body.mass.about_origin) +
                   parallel_axis(body.mass.first_moment, body.velocity.linear * 2.0);
    momentum = momentum + body.momentum;
  }
  Screw<T> operator*(const Triple<T>& turn) const {
    return {inertia_rate * turn + cross(turn, momentum.angular),
            cross(turn, momentum.linear) * 2.0};
  }
  [[nodiscard]] Triple<T> transposed_times(const Screw<T>& axis) const {
    return inertia_rate * axis.angular + cross(momentum.angular, axis.angular) +
           cross(momentum.linear, axis.linear) * 2.0;
  }
};

/// The matrices are indexed [column][row].
template <class T>
struct RneaDerivatives {
  PerJoint<T> torque;
  PerJoint<PerJoint<T>> by_q, by_dq, by_ddq;
};

template <class T>
[[gnu::flatten]] void rnea_derivatives(const ArmModel& arm, const JointInputs<T>& joints,
                                       RneaDerivatives<T>& out) {
  PerJoint<Body<T>> bodies;
  outward_pass(arm, joints, bodies);
  PerJoint<Screw<T>> axis_acceleration;
  for (int i = 0; i < arm.size(); ++i) {
    const Body<T>& body = bodies[i];
    axis_acceleration[i] =
        cross_motion(body.acceleration, body.axis) + cross_motion(body.velocity, body.axis_rate);
  }

  // Of the bodies from joint i outward.
  Mass<T> mass{};
  Coriolis<T> coriolis{};
  Screw<T> force{};
  for (int i = arm.size() - 1; i >= 0; --i) {
    const Body<T>& body = bodies[i];
    mass = mass + body.mass;
    coriolis.add(body);
    force = force + body.force;
    out.torque[i] = dot(body.axis, force);

    const Screw<T> force_by_ddq = mass * body.axis;
    const Screw<T> force_by_dq = coriolis * body.axis.angular + mass * (body.axis_rate * 2.0);
    const Screw<T> force_by_q = coriolis * body.axis_rate.angular + mass * axis_acceleration[i] +
                                cross_force(body.axis, force);
    const Triple<T> torque_by_turn = coriolis.transposed_times(body.axis);
    for (int j = 0; j <= i; ++j) {
      const Body<T>& inner = bodies[j];
      out.by_q[j][i] =
          dot(torque_by_turn, inner.axis_rate.angular) + dot(force_by_ddq, axis_acceleration[j]);
      out.by_dq[j][i] =
          dot(torque_by_turn, inner.axis.angular) + 2.0 * dot(force_by_ddq, inner.axis_rate);
      out.by_q[i][j] = dot(inner.axis, force_by_q);
      out.by_dq[i][j] = dot(inner.axis, force_by_dq);
      out.by_ddq[i][j] = dot(inner.axis, force_by_ddq);
      out.by_ddq[j][i] = out.by_ddq[i][j];
    }
  }
}

}  // namespace ttserve::spatial

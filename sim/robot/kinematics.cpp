#include "sim/robot/kinematics.hpp"

#include <utility>

#include "sim/lanes.hpp"

namespace ttserve {
namespace {

/// A vector in space, padded so that it stays in one register.
using Packed = double __attribute__((vector_size(4 * sizeof(double))));

Vec3 unpacked(Packed vector) { return {vector[0], vector[1], vector[2]}; }

struct PackedLink {
  std::array<Packed, 3> axes;
  Packed origin_m;

  [[nodiscard]] Packed turned(const Vec3& local) const {
    return axes[0] * local.x() + axes[1] * local.y() + axes[2] * local.z();
  }
};

/// Calls `visit(index, link)` from the base outwards, and returns the last link.
template <class Visit>
PackedLink place_links(const ArmModel& arm, const JointVector& q_rad, const Visit& visit) {
  std::array<std::pair<Lanes, Lanes>, (max_joints + lane_count - 1) / lane_count> turns;
  for (int first = 0; first < arm.size(); first += lane_count) {
    turns[first / lane_count] = sine_and_cosine(lanes_of([&](int lane) {
      const int joint = first + lane;
      return joint < arm.size() ? q_rad[joint] : 0;
    }));
  }
  PackedLink link{{Packed{1, 0, 0}, Packed{0, 1, 0}, Packed{0, 0, 1}}, Packed{}};
  for (int i = 0; i < arm.size(); ++i) {
    const Mat3& rotation = arm.link(i).rotation;
    const double sine = turns[i / lane_count].first[i % lane_count];
    const double cosine = turns[i / lane_count].second[i % lane_count];
    const Packed x = link.turned(rotation.col(0));
    const Packed y = link.turned(rotation.col(1));
    const Packed z = link.turned(rotation.col(2));
    const Packed origin_m = link.origin_m + link.turned(arm.link(i).origin_m);
    if (arm.link(i).slides) [[unlikely]] {
      link = {{x, y, z}, origin_m + z * q_rad[i]};
    } else {
      link = {{x * cosine + y * sine, y * cosine - x * sine, z}, origin_m};
    }
    visit(i, link);
  }
  return link;
}

Packed packed_cross(Packed a, Packed b) {
  const auto next = [](Packed v) { return Packed{v[1], v[2], v[0], v[3]}; };
  return next(a * next(b) - next(a) * b);
}

}  // namespace

LinkFrames link_frames(const ArmModel& arm, const JointVector& q_rad) {
  LinkFrames frames;
  place_links(arm, q_rad, [&frames](int index, const PackedLink& link) {
    for (int axis = 0; axis < 3; ++axis) {
      frames.rotation[index].col(axis) = unpacked(link.axes[axis]);
    }
    frames.origin_m[index] = unpacked(link.origin_m);
  });
  return frames;
}

RacketState racket_state(const ArmModel& arm, const JointVector& q_rad,
                         const JointVector& dq_rad_s) {
  return racket_derivatives(arm, q_rad, dq_rad_s).state;
}

RacketDerivatives racket_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                     const JointVector& dq_rad_s) {
  return racket_point_derivatives(arm, arm.racket_centre_m(), q_rad, dq_rad_s);
}

RacketDerivatives racket_point_derivatives(const ArmModel& arm, const Vec3& point_m,
                                           const JointVector& q_rad, const JointVector& dq_rad_s) {
  const int n = arm.size();
  std::array<Packed, max_joints> axes;
  std::array<Packed, max_joints> origins_m;
  const PackedLink last = place_links(arm, q_rad, [&](int index, const PackedLink& link) {
    axes[index] = link.axes[2];
    origins_m[index] = link.origin_m;
  });
  const Packed position_m = last.origin_m + last.turned(point_m);
  const Packed normal = last.turned(arm.racket_normal());

  // Joint i turns the share of the velocity that comes from it and the joints beyond it...
  std::array<Packed, max_joints> levers_m;
  std::array<Packed, max_joints> turned_m_s;
  Packed velocity_m_s{};
  for (int i = n - 1; i >= 0; --i) {
    levers_m[i] = packed_cross(axes[i], position_m - origins_m[i]);
    if (arm.link(i).slides) [[unlikely]] {
      levers_m[i] = std::exchange(axes[i], Packed{});
    }
    velocity_m_s += dq_rad_s[i] * levers_m[i];
    turned_m_s[i] = packed_cross(axes[i], velocity_m_s);
  }
  // ...and moves the racket within the turning of the joints before it.
  RacketDerivatives racket;
  for (Jacobian* part :
       {&racket.position_by_q, &racket.velocity_by_q, &racket.normal_by_q, &racket.axes}) {
    part->resize(3, n);
  }
  Packed turning_rad_s{};
  for (int i = 0; i < n; ++i) {
    racket.axes.col(i) = unpacked(axes[i]);
    racket.position_by_q.col(i) = unpacked(levers_m[i]);
    racket.normal_by_q.col(i) = unpacked(packed_cross(axes[i], normal));
    racket.velocity_by_q.col(i) =
        unpacked(turned_m_s[i] + packed_cross(turning_rad_s, levers_m[i]));
    turning_rad_s += dq_rad_s[i] * axes[i];
  }
  racket.state = {unpacked(position_m), unpacked(velocity_m_s), unpacked(normal),
                  unpacked(turning_rad_s)};
  return racket;
}

// A derivative of any order of the position is the outermost joint's lever, crossed with the other
// joints' axes from the outside in. Those products are moved over to the weights, once per joint.
RacketCurvature racket_curvature(const RacketDerivatives& racket, const JointVector& dq_rad_s,
                                 const Vec3& position_weight, const Vec3& velocity_weight,
                                 const Vec3& normal_weight) {
  const auto n = dq_rad_s.size();
  RacketCurvature curvature;
  curvature.by_q_q.resize(n, n);
  curvature.by_q_dq.resize(n, n);
  Vec3 turning_before_rad_s = Vec3::Zero();
  for (Eigen::Index i = 0; i < n; ++i) {
    const Vec3 axis = racket.axes.col(i);
    const Vec3 of_velocity = velocity_weight.cross(axis);
    const Vec3 of_normal = normal_weight.cross(axis);
    const Vec3 of_lever =
        position_weight.cross(axis) + velocity_weight.cross(turning_before_rad_s.cross(axis));
    for (Eigen::Index j = i; j < n; ++j) {
      curvature.by_q_q(i, j) = curvature.by_q_q(j, i) =
          of_lever.dot(racket.position_by_q.col(j)) + of_velocity.dot(racket.velocity_by_q.col(j)) +
          of_normal.dot(racket.normal_by_q.col(j));
      curvature.by_q_dq(i, j) = curvature.by_q_dq(j, i) =
          of_velocity.dot(racket.position_by_q.col(j));
    }
    turning_before_rad_s += dq_rad_s[i] * axis;
  }
  return curvature;
}

}  // namespace ttserve

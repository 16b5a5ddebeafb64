#include "sim/kinematics.hpp"

#include "sim/lanes.hpp"

namespace ttserve {
namespace {

// A vector in space fills three lanes, so that it stays in one register.
Vec3 from_lanes(Lanes vector) { return {vector[0], vector[1], vector[2]}; }

struct LinkInLanes {
  std::array<Lanes, 3> axes;
  Lanes origin_m;

  [[nodiscard]] Lanes turned(const Vec3& local) const {
    return axes[0] * local.x() + axes[1] * local.y() + axes[2] * local.z();
  }
};

/// Calls `visit(index, link)` from the base outwards, and returns the last link.
template <class Visit>
LinkInLanes place_links(const ArmModel& arm, const JointVector& q_rad, const Visit& visit) {
  static_assert(max_joints <= 2 * lane_count);
  const auto angles_from = [&](int first) {
    const auto at = [&](int lane) { return first + lane < arm.size() ? q_rad[first + lane] : 0; };
    return Lanes{at(0), at(1), at(2), at(3)};
  };
  const std::array turns{sine_and_cosine(angles_from(0)), sine_and_cosine(angles_from(lane_count))};
  LinkInLanes link{{Lanes{1, 0, 0}, Lanes{0, 1, 0}, Lanes{0, 0, 1}}, Lanes{}};
  for (int i = 0; i < arm.size(); ++i) {
    const Mat3& rotation = arm.link(i).rotation;
    const double sine = turns[i / lane_count].first[i % lane_count];
    const double cosine = turns[i / lane_count].second[i % lane_count];
    const Lanes x = link.turned(rotation.col(0));
    const Lanes y = link.turned(rotation.col(1));
    link = {{x * cosine + y * sine, y * cosine - x * sine, link.turned(rotation.col(2))},
            link.origin_m + link.turned(arm.link(i).origin_m)};
    visit(i, link);
  }
  return link;
}

Lanes cross_in_lanes(Lanes a, Lanes b) {
  const auto next = [](Lanes v) { return Lanes{v[1], v[2], v[0], v[3]}; };
  return next(a * next(b) - next(a) * b);
}

}  // namespace

LinkFrames link_frames(const ArmModel& arm, const JointVector& q_rad) {
  LinkFrames frames;
  place_links(arm, q_rad, [&frames](int index, const LinkInLanes& link) {
    for (int axis = 0; axis < 3; ++axis) {
      frames.rotation[index].col(axis) = from_lanes(link.axes[axis]);
    }
    frames.origin_m[index] = from_lanes(link.origin_m);
  });
  return frames;
}

RacketState racket_state(const ArmModel& arm, const JointVector& q_rad,
                         const JointVector& dq_rad_s) {
  return racket_derivatives(arm, q_rad, dq_rad_s).state;
}

RacketDerivatives racket_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                     const JointVector& dq_rad_s) {
  const int n = arm.size();
  std::array<Lanes, max_joints> axes;
  std::array<Lanes, max_joints> origins_m;
  const LinkInLanes last = place_links(arm, q_rad, [&](int index, const LinkInLanes& link) {
    axes[index] = link.axes[2];
    origins_m[index] = link.origin_m;
  });
  const Lanes position_m = last.origin_m + last.turned(arm.racket_centre_m());
  const Lanes normal = last.turned(arm.racket_normal());

  // Joint i turns the share of the velocity that comes from it and the joints beyond it...
  std::array<Lanes, max_joints> levers_m;
  std::array<Lanes, max_joints> turned_m_s;
  Lanes velocity_m_s{};
  for (int i = n - 1; i >= 0; --i) {
    levers_m[i] = cross_in_lanes(axes[i], position_m - origins_m[i]);
    velocity_m_s += dq_rad_s[i] * levers_m[i];
    turned_m_s[i] = cross_in_lanes(axes[i], velocity_m_s);
  }
  // ...and moves the racket within the turning of the joints before it.
  RacketDerivatives racket;
  for (Jacobian* part :
       {&racket.position_by_q, &racket.velocity_by_q, &racket.normal_by_q, &racket.axes}) {
    part->resize(3, n);
  }
  Lanes turning_rad_s{};
  for (int i = 0; i < n; ++i) {
    racket.axes.col(i) = from_lanes(axes[i]);
    racket.position_by_q.col(i) = from_lanes(levers_m[i]);
    racket.normal_by_q.col(i) = from_lanes(cross_in_lanes(axes[i], normal));
    racket.velocity_by_q.col(i) =
        from_lanes(turned_m_s[i] + cross_in_lanes(turning_rad_s, levers_m[i]));
    turning_rad_s += dq_rad_s[i] * axes[i];
  }
  racket.state = {from_lanes(position_m), from_lanes(velocity_m_s), from_lanes(normal),
                  from_lanes(turning_rad_s)};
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

#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "sim/robot/clearance.hpp"
#include "sim/robot/rnea.hpp"
#include "solvers/trajectory/lane_shapes.hpp"

namespace ttserve::trajectory {

/// A TossedBall at several instants. At first it is far away at all of them.
struct LaneBall {
  LanePoint position_m = all_lanes(Vec3(0, 0, 1e3));
  Lanes blade_distance_m{};

  void set(int lane, const TossedBall& ball) {
    position_m.x[lane] = ball.position_m.x();
    position_m.y[lane] = ball.position_m.y();
    position_m.z[lane] = ball.position_m.z();
    blade_distance_m[lane] = ball.blade_distance_m;
  }
};

/// The pairs of a ClearanceModel in several poses side by side, which is several times as fast. A
/// test holds it to that model, by which the referee judges. Only `use` allocates, and only for a
/// model with more shapes than the last.
class LaneClearances {
 public:
  /// The model must outlive every later call.
  void use(const ClearanceModel& model);

  /// Of the calls that follow.
  void place(const spatial::PerJoint<Lanes>& q_rad);

  /// No more than the distance that a pair has beyond its margin, and exact where that is below
  /// zero, unless an axis is inside a box.
  [[nodiscard]] Lanes least_spare_m(int pair, const LaneBall& ball);

  /// ClearanceModel::Spare at each instant, of one piece of a pair: one shape of either side. The
  /// gap of a piece is smooth, while that of the pair has a kink where the nearest piece changes.
  struct Spares {
    Lanes distance_m;
    spatial::PerJoint<Lanes> by_q;
    LanePoint by_other;
    /// Of the shapes' axes, or an axis and a box. Where they touch, only the model knows the rest.
    Lanes apart_m;
    Lanes piece;
    Lanes nearest_piece;
    Lanes nearest_m;  ///< What that one has to spare.
  };
  /// In a lane whose number is that of no piece, the nearest one is taken.
  [[nodiscard]] Spares spares(int pair, const LaneBall& ball, Lanes pieces);

 private:
  struct Link {
    spatial::Frame<Lanes> frame;
    LanePoint origin_m;
  };

  struct Part {
    int link = -1;           ///< None for the base.
    bool has_bound = false;  ///< Its first capsule only holds its shapes.
    int first = 0;
    int count = 0;
    int placed = 0;  ///< So many of them are where `place` has put the link.
  };

  [[nodiscard]] std::span<const LaneCapsule> capsules_of(int part, int count);
  [[nodiscard]] std::span<const LaneCapsule> shapes_of(int part);
  [[nodiscard]] std::span<const OrientedBox> boxes_of(int part) const;
  template <class GapOf>
  [[nodiscard]] Lanes least_gap_of_part_m(int part, double enough_m, const GapOf& gap_of);
  [[nodiscard]] LaneGap gap_of_blade(const LaneBall& ball) const;
  [[nodiscard]] LaneCapsule ball_or_launcher(int pair, const LaneBall& ball) const;
  template <class Visit>
  void for_each_piece(int index, const LaneBall& ball, const Visit& visit);

  spatial::PerJoint<Link> links_;
  const ClearanceModel* model_ = nullptr;
  std::array<Part, max_joints + 3> parts_;
  std::vector<Capsule> local_;  ///< In the frames of their links.
  std::vector<LaneCapsule> placed_;
  Disc blade_;  ///< In the frame of the last link.
};

}  // namespace ttserve::trajectory

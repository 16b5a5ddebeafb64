#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "sim/robot/kinematics.hpp"
#include "sim/robot/motion_check.hpp"
#include "sim/robot/shapes.hpp"

namespace ttserve {

/// The ball at one instant other than the hit.
struct TossedBall {
  Vec3 position_m = Vec3::Zero();
  /// What the blade must keep from the ball's centre. It shrinks as the face closes in.
  double blade_distance_m = 0;
};

/// Where a racket and a ball are when they meet. With centre contact both distances are zero.
struct ContactDepths {
  double face_m = 0;  ///< From the racket's centre to the face.
  double ball_m = 0;  ///< From the face to the ball's centre.
};

ContactDepths contact_depths(const MountedRobot& robot, const Ball& ball);

/// Every pair of a part of the arm and something that it must stay away from. A link is as near
/// as the nearest of its capsules. The handle is one capsule; the blade is a disc to the ball, and
/// a sphere to all else.
class ClearanceModel {
 public:
  /// The arm must outlive the model. Only this and the texts allocate.
  ClearanceModel(const ArmModel& arm, const Surroundings& surroundings);

  /// Only of a cell that has one.
  void move_launcher(const Vec3& launch_point_m);

  struct Pose {
    LinkFrames frames;
    std::array<Capsule, max_joints + 3> parts;  ///< What holds base, links, handle and blade.
    Disc blade;
    std::optional<TossedBall> ball;
  };

  [[nodiscard]] Pose pose(const JointVector& q_rad, const std::optional<TossedBall>& ball) const;

  /// The speed at which the racket's face meets the tossed ball.
  [[nodiscard]] double closing_speed_m_s(const Stroke& stroke) const;

  /// Nothing at and after the hit, or without a toss.
  [[nodiscard]] std::optional<TossedBall> ball_at(double time_from_hit_s, double closing_m_s) const;

  /// A ball that is somewhere before or after its hit, with the distance that it is then owed.
  [[nodiscard]] TossedBall ball_near_hit(const Vec3& position_m, double time_from_hit_s,
                                         double closing_m_s) const;

  /// A high toss leaves before the arm does. The motion's time, below zero, at which it first comes
  /// too close to the arm that waits in its first pose.
  [[nodiscard]] std::optional<double> toss_meets_waiting_arm_s(const Motion& motion,
                                                               double closing_m_s) const;

  [[nodiscard]] int pairs() const { return static_cast<int>(pairs_.size()); }

  struct Spare {
    double distance_m = unbounded;  ///< Beyond the margin: the pair is too close below zero.
    JointVector by_q;
    Vec3 by_other = Vec3::Zero();  ///< By the position of what the part keeps away from.
  };

  [[nodiscard]] Spare spare(int pair, const Pose& pose) const;
  [[nodiscard]] bool too_close(int pair, const Pose& pose) const;
  [[nodiscard]] std::optional<int> first_too_close(const Pose& pose) const;
  [[nodiscard]] bool concerns_ball(int pair) const { return pairs_[pair].kind == Kind::ball; }

  /// The distance that a pair is owed. The blade's from the ball shrinks from this near the hit.
  [[nodiscard]] double margin_m(int pair) const;

  /// No more than the spare distance, and cheaper where that is wide.
  [[nodiscard]] double least_spare_m(int pair, const Pose& pose) const;
  /// In any pose within the ranges, a radian or metre of each joint changes the pair's distance by
  /// no more than this.
  [[nodiscard]] JointVector levers_m(int pair) const;

  /// From a point to the base, the links and the handle. Where that is wide, it may be less.
  [[nodiscard]] double least_gap_to_arm_m(const Pose& pose, const Vec3& point_m) const;

  /// What the base, which never moves and is in no pair with the cell, runs into: the table, the
  /// net or the launcher. It may stand on the floor or on an obstacle.
  [[nodiscard]] std::optional<std::string> base_collision() const;

  /// Such as "link A3" and "the table".
  [[nodiscard]] std::array<std::string, 2> names(int pair) const;

  /// Such as "link A3 is 12 mm too close to the table".
  [[nodiscard]] std::string describe(int pair, const Pose& pose) const;

  enum class Kind { box, launcher, part, ball };
  /// A part is numbered as in `Pose::parts`; `ArmModel::hull` has its shapes.
  struct Pair {
    int part = 0;
    Kind kind = Kind::box;
    int other = 0;  ///< Which box or part.
    double margin_m = 0;
  };

  [[nodiscard]] const Pair& pair(int index) const { return pairs_[index]; }
  [[nodiscard]] const Box& box(int index) const { return boxes_[index]; }
  [[nodiscard]] const Capsule& launcher() const { return launcher_; }
  [[nodiscard]] const ArmModel& arm() const { return *arm_; }
  [[nodiscard]] const Clearances& clearances() const { return clearances_; }
  [[nodiscard]] double ball_radius_m() const { return ball_radius_m_; }
  [[nodiscard]] int blade_part() const { return arm_->size() + 2; }

 private:
  void pair_with_box(int part, int box, const Pose& home);
  void pair_parts_with_each_other(const Pose& home);
  [[nodiscard]] bool is_one_capsule(int part) const {
    return part > arm_->size() || arm_->hull(part).is_one_capsule();
  }
  /// Between the shapes themselves, where the pose has only what holds them.
  template <class Other>
  [[nodiscard]] Gap gap_of_part(int part, const Pose& pose, const Other& other) const;
  [[nodiscard]] Gap gap_between_parts(int outer, int inner, const Pose& pose) const;
  [[nodiscard]] std::string part_name(int part) const;
  [[nodiscard]] Gap gap_beyond_margin(const Pair& pair, const Pose& pose) const;

  const ArmModel* arm_;
  Clearances clearances_;
  double ball_radius_m_;
  ContactDepths depths_;
  std::optional<TossFlight> toss_;
  std::vector<Box> boxes_;
  Capsule launcher_;
  std::vector<Pair> pairs_;
};

}  // namespace ttserve

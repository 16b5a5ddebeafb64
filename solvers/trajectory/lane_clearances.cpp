#include "solvers/trajectory/lane_clearances.hpp"

#include <algorithm>

namespace ttserve::trajectory {
namespace {

LaneCapsule standing(const Capsule& capsule) {
  constexpr double negligible_m2 = 1e-12;
  const Vec3 along_m = capsule.to_m - capsule.from_m;
  const bool sphere = along_m.squaredNorm() <= negligible_m2;
  return {all_lanes(capsule.from_m), all_lanes(along_m), capsule.radius_m,
          sphere ? 0 : along_m.squaredNorm(), sphere ? 0 : 1 / along_m.squaredNorm()};
}

/// A lower bound will do if it is wide enough.
Lanes gap_or_bound_m(const LaneCapsule& capsule, const Vec3& min_m, const Vec3& max_m,
                     double enough_m) {
  const Lanes least_m = least_gap_in_lanes_m(capsule, min_m, max_m);
  return least_lane(least_m) > enough_m ? least_m : gap_in_lanes(capsule, min_m, max_m).distance_m;
}

LanePoint turned(const Mat3& rotation, const LanePoint& vector) {
  return all_lanes(rotation.col(0)) * vector.x + all_lanes(rotation.col(1)) * vector.y +
         all_lanes(rotation.col(2)) * vector.z;
}

LaneCapsule seen_from(const OrientedBox& box, LaneCapsule capsule) {
  const Mat3 inverse = box.pose.linear().transpose();
  capsule.from_m = turned(inverse, capsule.from_m - all_lanes(box.pose.translation()));
  capsule.along_m = turned(inverse, capsule.along_m);
  return capsule;
}

LaneGap gap_to_oriented(const LaneCapsule& capsule, const OrientedBox& box) {
  const LaneGap gap = gap_in_lanes(seen_from(box, capsule), -box.size_m / 2, box.size_m / 2);
  const Mat3 rotation = box.pose.linear();
  return {gap.distance_m, all_lanes(box.pose.translation()) + turned(rotation, gap.point_m),
          turned(rotation, gap.apart_m)};
}

}  // namespace

void LaneClearances::use(const ClearanceModel& model) {
  model_ = &model;
  const ArmModel& arm = model.arm();
  const int joints = arm.size();
  local_.clear();
  const auto add_part = [&](int part, const Capsule& bound, const ArmModel::Hull* within) {
    const auto first = static_cast<int>(local_.size());
    local_.push_back(bound);
    if (within != nullptr) {
      local_.insert(local_.end(), within->capsules.begin(), within->capsules.end());
    }
    parts_[part] = {std::min(part, joints) - 1, within != nullptr, first,
                    static_cast<int>(local_.size()) - first};
  };
  for (int part = 0; part <= joints; ++part) {
    const ArmModel::Hull& hull = arm.hull(part);
    add_part(part, hull.bound, hull.is_one_capsule() ? nullptr : &hull);
  }
  const ClearanceModel::Pose home = model.pose(arm.mounted().home_rad, std::nullopt);
  Eigen::Isometry3d last_link = Eigen::Isometry3d::Identity();
  last_link.linear() = home.frames.rotation[joints - 1];
  last_link.translation() = home.frames.origin_m[joints - 1];
  for (int part = joints + 1; part <= model.blade_part(); ++part) {
    add_part(part, home.parts[part].moved(last_link.inverse()), nullptr);
  }
  blade_ = {arm.racket_centre_m(), arm.racket_normal(), home.blade.radius_m,
            home.blade.half_thickness_m};
  placed_.resize(local_.size());
  std::transform(local_.begin(), local_.end(), placed_.begin(), standing);
  parts_[0].placed = parts_[0].count;
}

[[gnu::flatten]] void LaneClearances::place(const spatial::PerJoint<Lanes>& q_rad) {
  const ArmModel& arm = model_->arm();
  Link at{{all_lanes(Vec3::UnitX()), all_lanes(Vec3::UnitY()), all_lanes(Vec3::UnitZ())}, {}};
  for (int joint = 0; joint < arm.size(); ++joint) {
    const ArmModel::Link& link = arm.link(joint);
    const LanePoint x = at.frame * link.rotation.col(0);
    const LanePoint y = at.frame * link.rotation.col(1);
    const LanePoint z = cross(x, y);
    at.origin_m = at.origin_m + at.frame * link.origin_m;
    if (link.slides) {
      at = {{x, y, z}, at.origin_m + z * q_rad[joint]};
    } else {
      const auto [sine, cosine] = sine_and_cosine(q_rad[joint]);
      at.frame = {x * cosine + y * sine, y * cosine - x * sine, z};
    }
    links_[joint] = at;
  }
  for (int part = 1; part <= model_->blade_part(); ++part) {
    parts_[part].placed = 0;
  }
}

/// The first so many, placed.
std::span<const LaneCapsule> LaneClearances::capsules_of(int part, int count) {
  Part& which = parts_[part];
  for (; which.placed < count; ++which.placed) {
    const Link& link = links_[which.link];
    const Capsule& local = local_[which.first + which.placed];
    LaneCapsule& placed = placed_[which.first + which.placed];
    placed.from_m = link.origin_m + link.frame * local.from_m;
    placed.along_m = link.frame * Vec3(local.to_m - local.from_m);
  }
  return std::span(placed_).subspan(which.first, count);
}

std::span<const LaneCapsule> LaneClearances::shapes_of(int part) {
  return capsules_of(part, parts_[part].count).subspan(parts_[part].has_bound ? 1 : 0);
}

std::span<const OrientedBox> LaneClearances::boxes_of(int part) const {
  return part == 0 ? model_->arm().hull(0).boxes : std::span<const OrientedBox>();
}

/// The least `gap_of` a part's capsules. That of their bound will do if it is wide enough.
template <class GapOf>
Lanes LaneClearances::least_gap_of_part_m(int part, double enough_m, const GapOf& gap_of) {
  Lanes least_m = gap_of(capsules_of(part, 1)[0]);
  if (parts_[part].has_bound && !(least_lane(least_m) > enough_m)) {
    least_m = all_lanes(unbounded);
    for (const LaneCapsule& capsule : shapes_of(part)) {
      least_m = lesser(least_m, gap_of(capsule));
    }
  }
  return least_m;
}

/// Beyond what the ball is owed.
LaneGap LaneClearances::gap_of_blade(const LaneBall& ball) const {
  const Link& last = links_[model_->arm().size() - 1];
  LaneGap gap = gap_to_disc(last.origin_m + last.frame * blade_.centre_m,
                            last.frame * blade_.normal, blade_, ball.position_m);
  gap.distance_m -= ball.blade_distance_m;
  return gap;
}

LaneCapsule LaneClearances::ball_or_launcher(int pair, const LaneBall& ball) const {
  return model_->concerns_ball(pair)
             ? LaneCapsule{ball.position_m, {}, model_->ball_radius_m(), 0, 0}
             : standing(model_->launcher());
}

[[gnu::flatten]] Lanes LaneClearances::least_spare_m(int pair, const LaneBall& ball) {
  const auto& [part, kind, other, margin_m] = model_->pair(pair);
  const double enough_m = margin_m;
  if (kind == ClearanceModel::Kind::box) {
    const Box& box = model_->box(other);
    const auto to_box_m = [&](const LaneCapsule& capsule) {
      return gap_or_bound_m(capsule, box.min_m, box.max_m, enough_m);
    };
    return least_gap_of_part_m(part, enough_m, to_box_m) - margin_m;
  }
  if (kind == ClearanceModel::Kind::part) {
    const auto to_part_m = [&, inner = other](const LaneCapsule& capsule) {
      Lanes least_m = least_gap_of_part_m(inner, enough_m, [&](const LaneCapsule& of_inner) {
        return gap_in_lanes(capsule, of_inner).distance_m;
      });
      for (const OrientedBox& box : boxes_of(inner)) {
        least_m = lesser(least_m, gap_or_bound_m(seen_from(box, capsule), -box.size_m / 2,
                                                 box.size_m / 2, enough_m));
      }
      return least_m;
    };
    return least_gap_of_part_m(part, enough_m, to_part_m) - margin_m;
  }
  if (kind == ClearanceModel::Kind::ball && part == model_->blade_part()) {
    return gap_of_blade(ball).distance_m;
  }
  const LaneCapsule thing = ball_or_launcher(pair, ball);
  const auto to_thing_m = [&](const LaneCapsule& capsule) {
    return gap_in_lanes(capsule, thing).distance_m;
  };
  return least_gap_of_part_m(part, enough_m, to_thing_m) - margin_m;
}

/// Calls `visit(gap, margin_m)`, always in the same order.
template <class Visit>
void LaneClearances::for_each_piece(int index, const LaneBall& ball, const Visit& visit) {
  const auto& [part, kind, other, margin_m] = model_->pair(index);
  if (kind == ClearanceModel::Kind::ball && part == model_->blade_part()) {
    visit(gap_of_blade(ball), 0);
    return;
  }
  for (const LaneCapsule& capsule : shapes_of(part)) {
    if (kind == ClearanceModel::Kind::box) {
      visit(gap_in_lanes(capsule, model_->box(other).min_m, model_->box(other).max_m), margin_m);
    } else if (kind != ClearanceModel::Kind::part) {
      visit(gap_in_lanes(capsule, ball_or_launcher(index, ball)), margin_m);
    } else {
      for (const LaneCapsule& of_inner : shapes_of(other)) {
        visit(gap_in_lanes(capsule, of_inner), margin_m);
      }
      for (const OrientedBox& box : boxes_of(other)) {
        visit(gap_to_oriented(capsule, box), margin_m);
      }
    }
  }
}

[[gnu::flatten]] LaneClearances::Spares LaneClearances::spares(int pair, const LaneBall& ball,
                                                               Lanes pieces) {
  Spares found;
  found.nearest_m = all_lanes(unbounded);
  found.nearest_piece = found.piece = Lanes{};
  LaneGap gap{found.nearest_m};
  Lanes least_rank = found.nearest_m;
  double piece = 0;
  for_each_piece(pair, ball, [&](const LaneGap& of_piece, double margin_m) {
    const Lanes spare_m = of_piece.distance_m - margin_m;
    found.nearest_piece = spare_m < found.nearest_m ? all_lanes(piece) : found.nearest_piece;
    found.nearest_m = lesser(spare_m, found.nearest_m);
    const Lanes rank = pieces == piece ? all_lanes(-unbounded) : spare_m;
    const auto taken = rank < least_rank;
    const auto choose = [taken](const LanePoint& a, const LanePoint& b) -> LanePoint {
      return {taken ? a.x : b.x, taken ? a.y : b.y, taken ? a.z : b.z};
    };
    least_rank = lesser(rank, least_rank);
    found.piece = taken ? all_lanes(piece) : found.piece;
    gap = {taken ? spare_m : gap.distance_m, choose(of_piece.point_m, gap.point_m),
           choose(of_piece.apart_m, gap.apart_m)};
    ++piece;
  });
  found.distance_m = gap.distance_m;
  found.apart_m = root(dot(gap.apart_m, gap.apart_m));
  const LanePoint away = gap.apart_m * (1.0 / greater(found.apart_m, all_lanes(1e-300)));
  found.by_other = away * -1.0;
  // Part p is moved by joints 0 to p - 1; those that move both parts leave the gap as it is.
  const ClearanceModel::Pair& which = model_->pair(pair);
  const int first = which.kind == ClearanceModel::Kind::part ? which.other : 0;
  const ArmModel& arm = model_->arm();
  for (int joint = 0; joint < arm.size(); ++joint) {
    const Link& link = links_[joint];
    if (joint < first || joint >= which.part) {
      found.by_q[joint] = Lanes{};
    } else {
      found.by_q[joint] =
          dot(away, arm.link(joint).slides ? link.frame.z
                                           : cross(link.frame.z, gap.point_m - link.origin_m));
    }
  }
  return found;
}

}  // namespace ttserve::trajectory

#include "solvers/full_motion/given_stroke.hpp"

#include <cmath>

#include "sim/ball/impact.hpp"
#include "solvers/swing/hit_rows.hpp"

namespace ttserve {

using trajectory::BladeRows;

GivenStroke::GivenStroke(const ArmModel& arm, const Ball& ball)
    : HitProblem({.variables = 2 * arm.size(), .equalities = BladeRows::count}, arm.size()),
      solid_(arm.mounted().contact == BladeContact::face),
      blade_(arm, ball, shape.first_equality()) {}

void GivenStroke::set_up(const Hit& hit, const Surroundings& surroundings) {
  hit_ = hit;
  hit_.stroke.normal.normalize();
  surroundings_ = &surroundings;
  if (const auto& toss = surroundings.toss) {
    const BallState falling = toss->at(0);
    struck_.start(surroundings.world, strike(surroundings.world, falling, hit_.stroke));
    closing_m_s = std::abs(hit_.stroke.normal.dot(hit.stroke.velocity_m_s - falling.velocity_m_s));
  }
  launch_to_hit_s = surroundings.toss ? surroundings.toss->launch_to_hit_s() : 0;
}

void GivenStroke::choose_face(const JointVector& q_rad, bool two_sided) {
  blade_.touch_with(two_sided && blade_.is_back_face(q_rad, hit_.stroke.normal));
}

void GivenStroke::evaluate(nlp::Point& point) {
  blade_.evaluate(tangents_of(hit_.stroke.normal), point);
  point.values.segment<3>(blade_.row(BladeRows::position)) -= hit_.position_m;
  point.values.segment<3>(blade_.row(BladeRows::velocity)) -= hit_.stroke.velocity_m_s;
}

std::optional<Vec3> GivenStroke::ball_m(double from_hit_s) const {
  if (!surroundings_->toss || (from_hit_s > 0 && !solid_)) {
    return std::nullopt;
  }
  return from_hit_s < 0 ? surroundings_->toss->at(from_hit_s).position_m
                        : struck_.position_m(from_hit_s);
}

}  // namespace ttserve

#include "judge/sampled_motion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "sim/robot/joint_units.hpp"

namespace ttserve {
namespace {

/// A replay takes up to a minute.
constexpr double longest_answer_s = 59;
constexpr double same_sample_s = 1e-9;
/// Room for a table's rounding, and for an optimiser's.
constexpr double at_home_rad = 1e-4;
constexpr double at_rest_rad_s = 1e-3;

bool has_speeds(const SampledMotion& samples) { return samples.dq_rad_s.size() > 0; }

std::string joint_at(const ArmModel& arm, Eigen::Index joint, double time_s) {
  return fmt::format("joint {} at {:.3f} s", arm.joint(static_cast<int>(joint)).name, time_s);
}

/// A position, with the joint's unit.
std::string amount_of(const ArmModel& arm, Eigen::Index joint, double value) {
  return fmt::format("{:.3g} {}", value, units_of(arm.joint(static_cast<int>(joint))).si);
}

/// How much farther the joints go between two samples than their speeds there take them. It is 0 on
/// a parabola.
JointVector trapezoid_defect_rad(const SampledMotion& samples, Eigen::Index from, Eigen::Index to) {
  const double span_s = samples.time_s[to] - samples.time_s[from];
  return samples.q_rad.col(to) - samples.q_rad.col(from) -
         span_s / 2 * (samples.dq_rad_s.col(from) + samples.dq_rad_s.col(to));
}

/// A column for each interval.
Eigen::MatrixXd slopes_rad_s(const SampledMotion& samples) {
  const Eigen::Index intervals = samples.time_s.size() - 1;
  const Eigen::VectorXd per_s =
      (samples.time_s.tail(intervals) - samples.time_s.head(intervals)).cwiseInverse();
  return (samples.q_rad.rightCols(intervals) - samples.q_rad.leftCols(intervals)) *
         per_s.asDiagonal();
}

/// Those of the cubic spline that starts and ends at rest, by the Thomas algorithm.
Eigen::MatrixXd spline_speeds_rad_s(const SampledMotion& samples) {
  const Eigen::Index last = samples.time_s.size() - 1;
  Eigen::MatrixXd speeds = Eigen::MatrixXd::Zero(samples.q_rad.rows(), last + 1);
  const Eigen::MatrixXd slopes = slopes_rad_s(samples);
  Eigen::VectorXd upper = Eigen::VectorXd::Zero(last + 1);
  for (Eigen::Index k = 1; k < last; ++k) {
    const double before_s = samples.time_s[k] - samples.time_s[k - 1];
    const double after_s = samples.time_s[k + 1] - samples.time_s[k];
    const double per_pivot = 1 / (2 * (before_s + after_s) - after_s * upper[k - 1]);
    upper[k] = before_s * per_pivot;
    for (Eigen::Index joint = 0; joint < speeds.rows(); ++joint) {
      speeds(joint, k) =
          per_pivot * (3 * (after_s * slopes(joint, k - 1) + before_s * slopes(joint, k)) -
                       after_s * speeds(joint, k - 1));
    }
  }
  for (Eigen::Index k = last - 1; k > 0; --k) {
    speeds.col(k) -= upper[k] * speeds.col(k + 1);
  }
  return speeds;
}

/// The cubic Hermite curve at each cycle, from the first sample to the last or just past it.
Eigen::MatrixXd set_points_rad(const SampledMotion& samples) {
  const Eigen::VectorXd& time_s = samples.time_s;
  const Eigen::Index last = time_s.size() - 1;
  const Eigen::MatrixXd dq = has_speeds(samples) ? samples.dq_rad_s : spline_speeds_rad_s(samples);
  const double cycles = std::ceil((time_s[last] - time_s[0]) / controller_cycle_s - 1e-6);
  Eigen::MatrixXd points(samples.q_rad.rows(), std::max(static_cast<int>(cycles), 1) + 1);
  Eigen::Index k = 0;
  for (Eigen::Index cycle = 0; cycle < points.cols(); ++cycle) {
    const double since_start_s = static_cast<double>(cycle) * controller_cycle_s;
    while (k + 1 < last && time_s[k + 1] - time_s[0] <= since_start_s) {
      ++k;
    }
    const double span_s = time_s[k + 1] - time_s[k];
    const double s = std::min((since_start_s - (time_s[k] - time_s[0])) / span_s, 1.0);
    points.col(cycle) = samples.q_rad.col(k) +
                        s * s * (3 - 2 * s) * (samples.q_rad.col(k + 1) - samples.q_rad.col(k)) +
                        span_s * s * (1 - s) * ((1 - s) * dq.col(k) - s * dq.col(k + 1));
  }
  return points;
}

/// Spreads what rounding leaves at the two ends over the whole motion, so that serves can follow
/// one another without a step.
void pin_ends(const JointVector& home_rad, Eigen::MatrixXd& points) {
  const Eigen::Index last = points.cols() - 1;
  const JointVector first_rad = points.col(0) - home_rad;
  const JointVector last_rad = points.col(last) - home_rad;
  if (first_rad.cwiseAbs().cwiseMax(last_rad.cwiseAbs()).maxCoeff() > at_home_rad) {
    return;
  }
  for (Eigen::Index cycle = 0; cycle <= last; ++cycle) {
    const double s = static_cast<double>(cycle) / static_cast<double>(last);
    points.col(cycle) -= first_rad + s * s * (3 - 2 * s) * (last_rad - first_rad);
  }
}

/// Its nodes lie halfway between the set points, with the arm at rest before and after them.
Motion b_spline_of(const Eigen::MatrixXd& points) {
  const Eigen::Index joints = points.rows();
  const Eigen::Index intervals = points.cols();
  Motion motion{Eigen::VectorXd(intervals + 1), Eigen::MatrixXd(joints, intervals + 1),
                Eigen::MatrixXd(joints, intervals + 1)};
  for (Eigen::Index node = 0; node <= intervals; ++node) {
    const auto before = points.col(std::max<Eigen::Index>(node - 1, 0));
    const auto after = points.col(std::min(node, intervals - 1));
    motion.time_s[node] = static_cast<double>(node) * controller_cycle_s;
    motion.q_rad.col(node) = (before + after) / 2;
    motion.dq_rad_s.col(node) = (after - before) / controller_cycle_s;
  }
  motion.ddq_rad_s2 = (motion.dq_rad_s.rightCols(intervals) - motion.dq_rad_s.leftCols(intervals)) /
                      controller_cycle_s;
  return motion;
}

struct Parabola {
  double start_s = 0;
  JointState start;

  [[nodiscard]] JointState at(double time_s) const {
    const double since_s = time_s - start_s;
    return {start.q_rad + since_s * (start.dq_rad_s + since_s / 2 * start.ddq_rad_s2),
            start.dq_rad_s + since_s * start.ddq_rad_s2, start.ddq_rad_s2};
  }
};

/// Within the steps that the check of limits lets pass.
bool same_state(const JointState& state, const JointVector& q_rad, const JointVector& dq_rad_s) {
  constexpr double joined = 5e-7;
  return (state.q_rad - q_rad)
             .cwiseAbs()
             .cwiseMax((state.dq_rad_s - dq_rad_s).cwiseAbs())
             .maxCoeff() <= joined;
}

/// One way to look for parabolas in samples.
struct ParabolaSearch {
  double rounding = 0;     ///< Of angles and of speeds.
  bool nodes_are_samples;  ///< If not, the interval after a run is taken to hold its end.
};

/// Each parabola goes through a run of samples, and takes over where its speeds meet those of the
/// one before. The last has no length, and ends the chain. Empty if the samples are on no such
/// chain.
std::vector<Parabola> chain_of_parabolas(const SampledMotion& samples,
                                         const ParabolaSearch& search) {
  constexpr double same_rad_s2 = 1e-7;
  const Eigen::VectorXd& time_s = samples.time_s;
  const Eigen::Index last = time_s.size() - 1;
  const auto on_one = [&](Eigen::Index from, Eigen::Index to) {
    if (to > last) {
      return false;
    }
    const auto speeds = [&](Eigen::Index k) { return samples.dq_rad_s.col(k); };
    const double share = (time_s[to - 1] - time_s[from]) / (time_s[to] - time_s[from]);
    const JointVector bend_rad_s =
        speeds(from) + share * (speeds(to) - speeds(from)) - speeds(to - 1);
    return trapezoid_defect_rad(samples, from, to)
               .cwiseAbs()
               .cwiseMax(bend_rad_s.cwiseAbs())
               .maxCoeff() <= search.rounding;
  };
  const JointVector none = JointVector::Zero(samples.q_rad.rows());
  std::vector<Parabola> chain;
  Eigen::Index end = 0;
  for (Eigen::Index first = 0; chain.empty() || end < last;) {
    const double earliest_s = time_s[end];
    for (end = first; on_one(first, end + 1);) {
      ++end;
    }
    Parabola next{time_s[first], {samples.q_rad.col(first), samples.dq_rad_s.col(first), none}};
    if (end > first) {
      next.start.ddq_rad_s2 =
          (samples.dq_rad_s.col(end) - next.start.dq_rad_s) / (time_s[end] - time_s[first]);
    } else if (first != 0 && first != last) {
      return {};
    }
    if (chain.empty()) {
      chain.push_back(next);
    } else if (const JointVector change = next.start.ddq_rad_s2 - chain.back().start.ddq_rad_s2;
               change.norm() > same_rad_s2) {
      const JointVector apart_rad_s = next.start.dq_rad_s - chain.back().at(next.start_s).dq_rad_s;
      const double knot_s = std::clamp(
          next.start_s - apart_rad_s.dot(change) / change.squaredNorm(), earliest_s, next.start_s);
      next = {knot_s, next.at(knot_s)};
      if (!(knot_s > chain.back().start_s) ||
          !same_state(chain.back().at(knot_s), next.start.q_rad, next.start.dq_rad_s)) {
        return {};
      }
      chain.push_back(next);
    }
    for (Eigen::Index k = first; k <= end; ++k) {
      if (!same_state(chain.back().at(time_s[k]), samples.q_rad.col(k), samples.dq_rad_s.col(k))) {
        return {};
      }
    }
    const bool shares =
        on_one(end, end + 1) && (search.nodes_are_samples || !on_one(end + 1, end + 2));
    first = shares ? end : end + 1;
  }
  // A table at a fixed rate goes on past the end.
  if (chain.size() == 1 || chain.back().start.ddq_rad_s2.norm() > same_rad_s2 ||
      chain.back().start.dq_rad_s.norm() > at_rest_rad_s) {
    chain.push_back({time_s[last], chain.back().at(time_s[last])});
  }
  return chain;
}

/// The angles follow from the speeds, so that rounding leaves no steps.
Motion motion_along(const std::vector<Parabola>& chain) {
  const Eigen::Index joints = chain.front().start.q_rad.size();
  const Eigen::Index nodes = std::ssize(chain);
  Motion motion{Eigen::VectorXd::Zero(nodes), Eigen::MatrixXd(joints, nodes),
                Eigen::MatrixXd(joints, nodes), Eigen::MatrixXd(joints, nodes - 1)};
  motion.q_rad.col(0) = chain.front().start.q_rad;
  motion.dq_rad_s.col(0) = chain.front().start.dq_rad_s;
  for (Eigen::Index node = 1; node < nodes; ++node) {
    const JointVector& from_rad_s = chain[node - 1].start.dq_rad_s;
    const JointVector& to_rad_s = chain[node].start.dq_rad_s;
    const double span_s = chain[node].start_s - chain[node - 1].start_s;
    motion.time_s[node] = chain[node].start_s - chain.front().start_s;
    motion.q_rad.col(node) = motion.q_rad.col(node - 1) + span_s / 2 * (from_rad_s + to_rad_s);
    motion.dq_rad_s.col(node) = to_rad_s;
    motion.ddq_rad_s2.col(node - 1) = (to_rad_s - from_rad_s) / span_s;
  }
  return motion;
}

/// Differences magnify the rounding of a table. An acceleration that is over its limit by no more
/// than nine decimals explain is put onto it, which leaves no step that a check or a robot sees.
void forgive_rounding(const ArmModel& arm, Motion& motion) {
  constexpr double rounding_rad_s2 = 2e-4;
  const JointVector limits = arm.each(&Joint::max_acceleration_rad_s2);
  for (auto ddq_rad_s2 : motion.ddq_rad_s2.colwise()) {
    const JointVector within = ddq_rad_s2.cwiseMin(limits).cwiseMax(-limits);
    if ((ddq_rad_s2 - within).cwiseAbs().maxCoeff() <= rounding_rad_s2) {
      ddq_rad_s2 = within;
    }
  }
}

}  // namespace

SampledMotion without_repeats(SampledMotion samples) {
  const Eigen::Index count = samples.time_s.size();
  if (samples.q_rad.cols() != count || (has_speeds(samples) && samples.dq_rad_s.cols() != count)) {
    return samples;
  }
  const auto same = [](const Eigen::MatrixXd& values, Eigen::Index k, double within) {
    return values.size() == 0 || (values.col(k) - values.col(k - 1)).norm() <= within;
  };
  std::vector<Eigen::Index> kept;
  for (Eigen::Index k = 0; k < count; ++k) {
    if (k == 0 || !(std::abs(samples.time_s[k] - samples.time_s[k - 1]) <= same_sample_s) ||
        !same(samples.q_rad, k, 1e-6) || !same(samples.dq_rad_s, k, at_rest_rad_s)) {
      kept.push_back(k);
    }
  }
  if (std::ssize(kept) == count) {
    return samples;
  }
  return {samples.time_s(kept), samples.q_rad(Eigen::indexing::all, kept),
          has_speeds(samples) ? Eigen::MatrixXd(samples.dq_rad_s(Eigen::indexing::all, kept))
                              : Eigen::MatrixXd(),
          samples.launch};
}

std::string flaw_of_samples(const ArmModel& arm, const SampledMotion& samples) {
  const Eigen::VectorXd& time_s = samples.time_s;
  const Eigen::Index count = time_s.size();
  if (count < 2) {
    return fmt::format("a motion needs two samples or more, and this has {}", count);
  }
  for (const Eigen::MatrixXd* values : {&samples.q_rad, &samples.dq_rad_s}) {
    const bool angles = values == &samples.q_rad;
    if ((angles || has_speeds(samples)) &&
        (values->rows() != arm.size() || values->cols() != count)) {
      return fmt::format("{} has the shape ({}, {}), but {} times and {} joints need ({}, {})",
                         angles ? "q_rad" : "dq_rad_s", values->cols(), values->rows(), count,
                         arm.size(), count, arm.size());
    }
  }
  for (Eigen::Index k = 0; k < count; ++k) {
    if (!std::isfinite(time_s[k])) {
      return fmt::format("the time of sample {} is not a number (NaN)", k);
    }
    if (k > 0 && !(time_s[k] - time_s[k - 1] > same_sample_s)) {
      return fmt::format(
          "times must rise, but sample {} is at {:.6g} s and the one before at {:.6g} s", k,
          time_s[k], time_s[k - 1]);
    }
    for (int joint = 0; joint < arm.size(); ++joint) {
      if (!std::isfinite(samples.q_rad(joint, k) +
                         (has_speeds(samples) ? samples.dq_rad_s(joint, k) : 0))) {
        return joint_at(arm, joint, time_s[k]) + ": not a number (NaN)";
      }
    }
  }
  const double duration_s = time_s[count - 1] - time_s[0];
  return duration_s <= longest_answer_s ? ""
                                        : fmt::format("the motion lasts {:.4g} s; the most is {} s",
                                                      duration_s, longest_answer_s);
}

std::string not_from_home_to_home(const ArmModel& arm, const SampledMotion& samples) {
  for (const Eigen::Index k : {Eigen::Index{0}, samples.time_s.size() - 1}) {
    const char* end = k == 0 ? "start" : "end";
    Eigen::Index joint = 0;
    const double away_rad =
        (samples.q_rad.col(k) - arm.mounted().home_rad).cwiseAbs().maxCoeff(&joint);
    if (away_rad > at_home_rad) {
      return fmt::format("the motion does not {} at home: {} is {} from it", end,
                         joint_at(arm, joint, samples.time_s[k]), amount_of(arm, joint, away_rad));
    }
    const double speed_rad_s =
        has_speeds(samples) ? samples.dq_rad_s.col(k).cwiseAbs().maxCoeff(&joint) : 0;
    if (speed_rad_s > at_rest_rad_s) {
      return fmt::format("the motion does not {} at rest: {} moves at {}/s", end,
                         joint_at(arm, joint, samples.time_s[k]),
                         amount_of(arm, joint, speed_rad_s));
    }
  }
  return "";
}

// Under an acceleration of at most a, an interval's defect is at most a h² / 4. Without speeds its
// slope is held against those of its neighbours, which leaves up to a h².
std::optional<SampleGap> widest_sample_gap(const ArmModel& arm, const SampledMotion& samples) {
  constexpr Eigen::Index beyond_a_step = 3;
  constexpr double stands_out = 5;
  const Eigen::VectorXd& time_s = samples.time_s;
  const Eigen::Index intervals = time_s.size() - 1;
  const Eigen::MatrixXd slopes = slopes_rad_s(samples);
  // The slopes less what the speeds, or else the neighbours, make of them.
  Eigen::MatrixXd excess_rad_s = Eigen::MatrixXd::Zero(arm.size(), intervals);
  if (has_speeds(samples)) {
    excess_rad_s =
        slopes - (samples.dq_rad_s.leftCols(intervals) + samples.dq_rad_s.rightCols(intervals)) / 2;
  } else if (const Eigen::Index inner = intervals - 2; inner > 0) {
    excess_rad_s.middleCols(1, inner) =
        slopes.middleCols(1, inner) - (slopes.leftCols(inner) + slopes.rightCols(inner)) / 2;
  }
  const auto defect_of = [&](Eigen::Index joint, Eigen::Index k) {
    return std::abs(excess_rad_s(joint, k)) * (time_s[k + 1] - time_s[k]);
  };
  const JointVector max_rad_s2 = arm.each(&Joint::max_acceleration_rad_s2);
  double widest = 1.001;
  Eigen::Index joint = 0;
  std::optional<Eigen::Index> where;
  for (Eigen::Index k = 0; k < intervals; ++k) {
    const double span_s = time_s[k + 1] - time_s[k];
    const double seen_s = std::max(span_s, controller_cycle_s);
    double allowed_s2 = seen_s * seen_s / 4;
    if (!has_speeds(samples) && k > 0 && k + 1 < intervals) {
      allowed_s2 = std::max(allowed_s2, span_s * (time_s[k + 2] - time_s[k - 1] + span_s) / 4);
    }
    for (Eigen::Index one = 0; one < arm.size(); ++one) {
      if (const double allowed_rad = allowed_s2 * max_rad_s2[one];
          defect_of(one, k) > widest * allowed_rad) {
        widest = defect_of(one, k) / allowed_rad;
        joint = one;
        where = k;
      }
    }
  }
  if (!where) {
    return std::nullopt;
  }
  const double defect_rad = defect_of(joint, *where);
  bool is_step = intervals > 2 * beyond_a_step;
  for (const Eigen::Index k : {*where - beyond_a_step, *where + beyond_a_step}) {
    is_step = is_step && (k < 0 || k >= intervals || stands_out * defect_of(joint, k) < defect_rad);
  }
  const std::string place = joint_at(arm, joint, time_s[*where + 1]);
  return SampleGap{is_step, is_step ? fmt::format("{}: a position step of {}", place,
                                                  amount_of(arm, joint, defect_rad))
                                    : fmt::format("{}: it is {} from where its speeds take it",
                                                  place, amount_of(arm, joint, defect_rad))};
}

CommandedMotion as_commanded(const ArmModel& arm, const SampledMotion& samples) {
  const JointVector& home_rad = arm.mounted().home_rad;
  const JointVector none = JointVector::Zero(arm.size());
  const double start_s = samples.time_s[0];
  const double cycles = (samples.time_s[samples.time_s.size() - 1] - start_s) / controller_cycle_s;
  // A planner's limits bind to the last digit, so its parabolas must come back as they were.
  for (const ParabolaSearch search :
       {ParabolaSearch{1e-11, true}, {3e-9, false}, {3e-8, false}, {3e-8, true}}) {
    const auto chain =
        has_speeds(samples) ? chain_of_parabolas(samples, search) : std::vector<Parabola>();
    if (chain.empty() || static_cast<double>(chain.size()) > cycles + 1) {
      continue;
    }
    Motion motion = motion_along(chain);
    if (same_state(motion.at(0), home_rad, none) &&
        same_state(motion.at(motion.duration_s()), home_rad, none)) {
      return {std::move(motion), start_s};
    }
  }
  Eigen::MatrixXd points = set_points_rad(samples);
  pin_ends(home_rad, points);
  CommandedMotion commanded{b_spline_of(points), start_s - controller_cycle_s / 2};
  forgive_rounding(arm, commanded.motion);
  return commanded;
}

}  // namespace ttserve

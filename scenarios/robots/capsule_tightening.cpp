#include "scenarios/robots/capsule_tightening.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ttserve {
namespace {

/// A column for each capsule: its two ends, then its radius.
using CapsuleColumns = Eigen::Matrix<double, 7, Eigen::Dynamic>;

/// Spread evenly over the sphere, on a Fibonacci spiral.
Eigen::MatrixX3d even_directions(int count) {
  Eigen::MatrixX3d directions(count, 3);
  for (int index = 0; index < count; ++index) {
    const double z = 1 - (2 * index + 1.0) / count;
    const double angle_rad = rad_per_turn * std::numbers::phi * index;
    const double across = std::sqrt(1 - z * z);
    directions.row(index) << across * std::cos(angle_rad), across * std::sin(angle_rad), z;
  }
  return directions;
}

/// A point of the skin, and the capsule that is to hold it.
struct Charge {
  Vec3 point_m;
  Eigen::Index capsule = 0;
};

/// The cost is the mean cube of the overshoot in each direction, with penalties for points that
/// are left out and for hollows that are filled. Only its gradient is needed.
class Tightening {
 public:
  Tightening(const DepthGrid& grid, const std::vector<Capsule>& capsules, double hollow_m)
      : grid_(grid),
        hollow_m_(hollow_m),
        directions_(even_directions(400)),
        extents_m_(Eigen::VectorXd::Constant(directions_.rows(), -unbounded)),
        columns_(7, capsules.size()) {
    for (const Vec3& point_m : grid.skin_m()) {
      extents_m_ = extents_m_.cwiseMax(directions_.lazyProduct(point_m));
    }
    for (Eigen::Index index = 0; index < columns_.cols(); ++index) {
      columns_.col(index) << capsules[index].from_m, capsules[index].to_m, capsules[index].radius_m;
    }
  }

  // Adam (Kingma and Ba, 2015), with ever shorter steps and ever stiffer penalties.
  void descend() {
    constexpr int steps = 400;
    CapsuleColumns mean = CapsuleColumns::Zero(7, columns_.cols());
    CapsuleColumns mean_square = mean;
    for (int step = 0; step < steps; ++step) {
      const double progress = static_cast<double>(step) / steps;
      const double stride_m = 0.3 * grid_.cell_m() * std::pow(0.03, progress);
      const double stiffness_m = 10 * grid_.cell_m() * std::pow(1000, progress);
      if (step % 10 == 0) {
        charge_capsules(5 * stride_m);
      }
      gradient_.setZero(7, columns_.cols());
      add_overshoots();
      add_points_left_out(stiffness_m / static_cast<double>(grid_.skin_m().size()));
      add_hollows(stiffness_m / 1000);
      mean = 0.8 * mean + 0.2 * gradient_;
      mean_square = 0.95 * mean_square + 0.05 * gradient_.cwiseAbs2();
      columns_.array() -= stride_m * mean.array() / (mean_square.array().sqrt() + 1e-15);
      columns_.row(6) = columns_.row(6).cwiseMax(0);
    }
  }

  [[nodiscard]] Capsule capsule(Eigen::Index index) const {
    return {columns_.col(index).head<3>(), columns_.col(index).segment<3>(3), columns_(6, index)};
  }

 private:
  /// Only points that are less deep than this within every capsule may soon be left out.
  void charge_capsules(double depth_m) {
    charges_.clear();
    for (const Vec3& point_m : grid_.skin_m()) {
      Charge charge{point_m};
      double least_m = unbounded;
      for (Eigen::Index index = 0; index < columns_.cols() && least_m > -depth_m; ++index) {
        const double outside_m = distance_to_axis_m(capsule(index), point_m) - columns_(6, index);
        charge.capsule = outside_m < least_m ? index : charge.capsule;
        least_m = std::min(least_m, outside_m);
      }
      if (least_m > -depth_m) {
        charges_.push_back(charge);
      }
    }
  }

  void pull(Eigen::Index index, double share, const Vec3& by_axis, double by_radius) {
    gradient_.col(index).head<3>() += (1 - share) * by_axis;
    gradient_.col(index).segment<3>(3) += share * by_axis;
    gradient_(6, index) += by_radius;
  }

  void add_overshoots() {
    for (Eigen::Index way = 0; way < directions_.rows(); ++way) {
      const Vec3 direction = directions_.row(way);
      double most_m = extents_m_[way];
      Eigen::Index farthest = 0;
      for (Eigen::Index end = 0; end < 2 * columns_.cols(); ++end) {
        const double reach_m =
            direction.dot(columns_.col(end / 2).segment<3>(3 * (end % 2))) + columns_(6, end / 2);
        farthest = reach_m > most_m ? end : farthest;
        most_m = std::max(most_m, reach_m);
      }
      const double slope =
          std::pow(most_m - extents_m_[way], 2) / static_cast<double>(directions_.rows());
      pull(farthest / 2, static_cast<double>(farthest % 2), slope * direction, slope);
    }
  }

  void add_points_left_out(double stiffness_m) {
    for (const auto& [point_m, index] : charges_) {
      const auto [from_m, to_m, radius_m] = capsule(index);
      const Vec3 along_m = to_m - from_m;
      const double share =
          std::clamp((point_m - from_m).dot(along_m) / (along_m.squaredNorm() + 1e-12), 0.0, 1.0);
      const Vec3 out_m = point_m - from_m - share * along_m;
      if (const double distance_m = out_m.norm(); distance_m > std::max(radius_m, 1e-12)) {
        const double slope = stiffness_m * (distance_m - radius_m);
        pull(index, share, -slope / distance_m * out_m, -slope);
      }
    }
  }

  void add_hollows(double stiffness_m) {
    for (Eigen::Index index = 0; index < columns_.cols(); ++index) {
      const auto [from_m, to_m, radius_m] = capsule(index);
      for (const double share : {0.0, 0.25, 0.5, 0.75, 1.0}) {
        const Vec3 at_m = from_m + share * (to_m - from_m);
        const double slope = stiffness_m * (radius_m - grid_.depth_m(at_m) - hollow_m_);
        if (slope > 0) {
          const Vec3 inwards = Vec3::NullaryExpr([&](Eigen::Index axis) {
            const Vec3 half_m = grid_.cell_m() / 2 * Vec3::Unit(axis);
            return (grid_.depth_m(at_m + half_m) - grid_.depth_m(at_m - half_m)) / grid_.cell_m();
          });
          pull(index, share, -slope * inwards, slope);
        }
      }
    }
  }

  const DepthGrid& grid_;
  double hollow_m_;
  Eigen::MatrixX3d directions_;
  Eigen::VectorXd extents_m_;  ///< Of the body, along each direction.
  CapsuleColumns columns_;
  CapsuleColumns gradient_;
  std::vector<Charge> charges_;
};

}  // namespace

std::vector<Capsule> tightened_capsules(const DepthGrid& grid, const std::vector<Capsule>& capsules,
                                        double hollow_m) {
  Tightening tightening(grid, capsules, hollow_m);
  tightening.descend();
  std::vector<Capsule> tight;
  tight.reserve(capsules.size());
  for (Eigen::Index index = 0; index < std::ssize(capsules); ++index) {
    tight.push_back(tightening.capsule(index));
  }
  return tight;
}

}  // namespace ttserve

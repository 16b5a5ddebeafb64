#include "scenarios/robots/capsule_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "scenarios/robots/capsule_tightening.hpp"
#include "scenarios/robots/depth_grid.hpp"

// A segment within a body has a depth: the radius of the largest capsule about it that stays
// inside. To hold a point of the surface, that capsule must grow by the point's excess, and then
// sticks out by as much. Segments are added one by one and moved so that the largest excess is
// small, and their capsules are then tightened. All that only decides how close the fit is: in the
// end the radii are set by every triangle.

namespace ttserve {
namespace {

constexpr double figures_per_m = 1e4;

/// Points of a surface, laid out for vector arithmetic.
using SkinPoints = Eigen::Array<float, Eigen::Dynamic, 3>;

/// Its radius is its depth.
Capsule inscribed_capsule(const DepthGrid& grid, Capsule segment) {
  constexpr int looks = 8;
  segment.radius_m = unbounded;
  for (int look = 0; look <= looks; ++look) {
    const Vec3 point_m = segment.from_m + (segment.to_m - segment.from_m) * look / looks;
    segment.radius_m = std::min(segment.radius_m, grid.depth_m(point_m));
  }
  return segment;
}

void find_excesses(const SkinPoints& points_m, const Capsule& capsule, Eigen::ArrayXf& excesses_m) {
  const Eigen::Vector3f from_m = capsule.from_m.cast<float>();
  const Eigen::Vector3f along_m = (capsule.to_m - capsule.from_m).cast<float>();
  const Eigen::Vector3f per_m = along_m / (along_m.squaredNorm() + 1e-12F);
  const auto x = points_m.col(0) - from_m.x();
  const auto y = points_m.col(1) - from_m.y();
  const auto z = points_m.col(2) - from_m.z();
  Eigen::ArrayXf& shares = excesses_m;
  shares = (x * per_m.x() + y * per_m.y() + z * per_m.z()).max(0.0F).min(1.0F);
  excesses_m = ((x - shares * along_m.x()).square() + (y - shares * along_m.y()).square() +
                (z - shares * along_m.z()).square())
                   .sqrt() -
               static_cast<float>(capsule.radius_m);
}

/// Of each point, from the capsule that it is nearest to, leaving one out.
Eigen::ArrayXf least_excesses_m(const SkinPoints& points_m, const std::vector<Capsule>& capsules,
                                const Capsule* left_out = nullptr) {
  Eigen::ArrayXf least_m = Eigen::ArrayXf::Constant(points_m.rows(), 1e3);
  Eigen::ArrayXf excesses_m;
  for (const Capsule& capsule : capsules) {
    if (&capsule != left_out) {
      find_excesses(points_m, capsule, excesses_m);
      least_m = least_m.min(excesses_m);
    }
  }
  return least_m;
}

class SegmentSearch {
 public:
  explicit SegmentSearch(const DepthGrid& grid) : grid_(grid), skin_m_(grid.skin_m().size(), 3) {
    constexpr double patches = 200;
    const double patch_m = grid.cell_m() * std::sqrt(static_cast<double>(skin_m_.rows()) / patches);
    std::map<std::array<int, 3>, int> places;
    Eigen::AlignedBox3d bounds;
    for (const Vec3& point_m : grid.skin_m()) {
      skin_m_.row(static_cast<Eigen::Index>(patch_of_.size())) = point_m.cast<float>();
      const Eigen::Array3i patch = (point_m / patch_m).array().floor().cast<int>();
      patch_of_.push_back(
          places.try_emplace({patch.x(), patch.y(), patch.z()}, places.size()).first->second);
      bounds.extend(point_m);
    }
    samples_m_.resize(static_cast<Eigen::Index>(places.size()), 3);
    size_m_ = bounds.sizes().maxCoeff() + grid.cell_m();
    segments_.push_back({bounds.center(), bounds.center()});
    settle(size_m_ / 4);
  }

  [[nodiscard]] const std::vector<Capsule>& segments() const { return segments_; }
  [[nodiscard]] double overshoot_m() const {
    return least_excesses_m(skin_m_, segments_).maxCoeff();
  }

  void add_segment() {
    choose_samples();
    segments_.push_back(best_new_segment(least_excesses_m(samples_m_, segments_)).first);
    settle(size_m_ / 16);
  }

  /// Gives each segment the chance to start again elsewhere.
  void reconsider() {
    for (Capsule& segment : segments_) {
      choose_samples();
      const Eigen::ArrayXf others_m = least_excesses_m(samples_m_, segments_, &segment);
      if (const auto [fresh, cost] = best_new_segment(others_m);
          cost < cost_with(segment, others_m)) {
        segment = fresh;
      }
    }
    settle(size_m_ / 16);
  }

 private:
  /// With its cost. Tries one from the worst point to each of a few other bad ones.
  std::pair<Capsule, double> best_new_segment(const Eigen::ArrayXf& others_m) {
    constexpr int tries = 4;
    Eigen::ArrayXf merits = others_m;
    Eigen::Index worst = 0;
    merits.maxCoeff(&worst);
    const Vec3 worst_m = samples_m_.row(worst).cast<double>();
    std::pair<Capsule, double> best{{}, unbounded};
    for (int attempt = 0; attempt < tries; ++attempt) {
      merits.maxCoeff(&worst);
      Capsule segment{worst_m, samples_m_.row(worst).cast<double>()};
      merits *= ((samples_m_.rowwise() - samples_m_.row(worst)).square().rowwise().sum().sqrt() *
                 static_cast<float>(1.5 / size_m_))
                    .min(1.0F);
      if (const double cost = move(segment, others_m, size_m_ / 8); cost < best.second) {
        best = {segment, cost};
      }
    }
    return best;
  }

  void settle(double step_m) {
    for (const double share : {1.0, 0.5, 0.5, 0.25}) {
      choose_samples();
      for (Capsule& segment : segments_) {
        move(segment, least_excesses_m(samples_m_, segments_, &segment), share * step_m);
      }
    }
  }

  /// The worst point of each patch of the skin stands for it.
  void choose_samples() {
    const Eigen::ArrayXf excesses_m = least_excesses_m(skin_m_, segments_);
    std::vector<float> worst_m(samples_m_.rows(), -1e3);
    for (Eigen::Index point = 0; point < skin_m_.rows(); ++point) {
      if (const int patch = patch_of_[point]; excesses_m[point] > worst_m[patch]) {
        worst_m[patch] = excesses_m[point];
        samples_m_.row(patch) = skin_m_.row(point);
      }
    }
  }

  /// A high power of the excesses stands for the largest, but lets every point pull.
  double cost_with(const Capsule& segment, const Eigen::ArrayXf& others_m) {
    find_excesses(samples_m_, segment, excesses_m_);
    const auto cells = excesses_m_.min(others_m).max(0.0F) * static_cast<float>(1 / grid_.cell_m());
    return (cells + 1e-2F).cube().square().sum();
  }

  /// Compass search, on either end and on both; gives the cost. The compass keeps turning, since
  /// the depth has ridges in any direction.
  double move(Capsule& segment, const Eigen::ArrayXf& others_m, double step_m) {
    segment = inscribed_capsule(grid_, segment);
    double least = cost_with(segment, others_m);
    while (step_m > grid_.cell_m() / 6) {
      const double before = least;
      for (int way = 0; way < 18; ++way) {
        const Vec3 shift_m = (way % 2 == 0 ? step_m : -step_m) * compass_.col(way / 2 % 3);
        const int ends = way / 6;
        const Capsule trial =
            inscribed_capsule(grid_, {segment.from_m + (ends != 1 ? 1 : 0) * shift_m,
                                      segment.to_m + (ends != 2 ? 1 : 0) * shift_m});
        if (const double cost = cost_with(trial, others_m); cost < least) {
          least = cost;
          segment = trial;
        }
      }
      step_m /= least < 0.98 * before ? 1 : 1.6;
      compass_ = turn_ * compass_;
    }
    return least;
  }

  const DepthGrid& grid_;
  SkinPoints skin_m_;
  std::vector<int> patch_of_;  ///< For each point of the skin.
  SkinPoints samples_m_;
  Eigen::ArrayXf excesses_m_;
  double size_m_ = 0;
  Mat3 compass_ = Mat3::Identity();
  Mat3 turn_ = (Eigen::AngleAxisd(1, Vec3::UnitX()) * Eigen::AngleAxisd(2, Vec3::UnitZ())).matrix();
  std::vector<Capsule> segments_;  ///< Each with its depth as its radius.
};

/// A capsule is convex, so it holds a triangle if it holds its corners. A triangle that none holds
/// is cut up, and each small piece goes to the capsule that must grow least beyond its rough
/// radius.
std::vector<Capsule> grown_to_hold(const Surface& surface, const std::vector<Capsule>& rough,
                                   double piece_m) {
  std::vector<Capsule> capsules = rough;
  for (Capsule& capsule : capsules) {
    capsule.from_m = (capsule.from_m * figures_per_m).array().round() / figures_per_m + 0.0;
    capsule.to_m = (capsule.to_m * figures_per_m).array().round() / figures_per_m + 0.0;
    capsule.radius_m = -1;
  }
  const auto hold = [&](const Triangle& piece, double edge_m) {
    std::size_t cheapest = 0;
    double needed_m = unbounded;
    for (std::size_t index = 0; index < capsules.size(); ++index) {
      double reach_m = 0;
      for (const Vec3& corner_m : piece) {
        reach_m = std::max(reach_m, distance_to_axis_m(capsules[index], corner_m));
      }
      if (reach_m <= capsules[index].radius_m) {
        return true;
      }
      if (reach_m - rough[index].radius_m < needed_m - rough[cheapest].radius_m) {
        cheapest = index;
        needed_m = reach_m;
      }
    }
    if (edge_m > piece_m) {
      return false;
    }
    capsules[cheapest].radius_m = std::ceil(needed_m * figures_per_m + 1e-3) / figures_per_m;
    return true;
  };
  for (const Triangle& triangle : surface) {
    bisect_until(triangle, hold);
  }
  std::erase_if(capsules, [](const Capsule& capsule) { return capsule.radius_m < 0; });
  return capsules;
}

/// Each costs time in every plan. On real links, more than four gain only a millimetre or two once
/// they are tightened, so more are for bodies that four fit badly.
bool wants_another_capsule(std::size_t count, double overshoot_m) {
  constexpr double close_m = 0.012;
  constexpr double bad_m = 0.065;
  return count < 8 && overshoot_m > (count < 4 ? close_m : bad_m);
}

}  // namespace

std::vector<Capsule> fit_capsules(const Surface& surface) {
  if (surface.empty()) {
    return {};
  }
  const DepthGrid grid(surface);
  SegmentSearch search(grid);
  std::vector<Capsule> best = search.segments();
  double least_m = search.overshoot_m();
  while (wants_another_capsule(search.segments().size(), least_m)) {
    constexpr double worth_a_capsule_m = 0.001;
    search.add_segment();
    if (search.segments().size() % 2 == 0) {
      search.reconsider();
    }
    if (const double overshoot_m = search.overshoot_m();
        overshoot_m < least_m - worth_a_capsule_m) {
      least_m = overshoot_m;
      best = search.segments();
    }
  }
  for (Capsule& capsule : best) {
    capsule.radius_m = std::max(capsule.radius_m + least_m, 0.0);
  }
  return grown_to_hold(surface, tightened_capsules(grid, best, 1.5 * least_m), grid.cell_m() / 2);
}

}  // namespace ttserve

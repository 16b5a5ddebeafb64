#include "scenarios/robots/depth_grid.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {

DepthGrid::DepthGrid(const Surface& surface) {
  constexpr double cells = 50'000;
  constexpr double most_in_a_line = 160;
  constexpr double finest_m = 0.003;
  const Eigen::AlignedBox3d bounds = bounds_of(surface);
  cell_m_ = std::max(
      {std::cbrt(bounds.volume() / cells), bounds.sizes().maxCoeff() / most_in_a_line, finest_m});
  // At least one empty cell lies on every side.
  counts_ = (bounds.sizes() / cell_m_).array().ceil().cast<int>() + 4;
  strides_ = {1, counts_.x(), counts_.x() * counts_.y()};
  origin_m_ = bounds.center() - cell_m_ / 2 * (counts_.array() - 1).cast<double>().matrix();

  const std::vector<char> inside = filled(find_skin(surface, bounds.center()));
  depths_ = cells_to_nearest(inside, 0);
  const std::vector<float> heights = cells_to_nearest(inside, 1);
  for (std::size_t cell = 0; cell < depths_.size(); ++cell) {
    // The surface runs through the outermost cells that are inside.
    depths_[cell] = inside[cell] != 0 ? depths_[cell] - 1 : -heights[cell];
  }
}

template <class Visit>
void DepthGrid::each_line(const Visit& visit) const {
  for (int axis = 0; axis < 3; ++axis) {
    const int one = (axis + 1) % 3;
    const int other = (axis + 2) % 3;
    for (int i = 0; i < counts_[one]; ++i) {
      for (int j = 0; j < counts_[other]; ++j) {
        visit(i * strides_[one] + j * strides_[other], strides_[axis], counts_[axis]);
      }
    }
  }
}

// Each cell keeps its outermost point, so that corners are not lost.
std::vector<char> DepthGrid::find_skin(const Surface& surface, const Vec3& middle_m) {
  std::vector<int> places(counts_.prod(), -1);
  const auto mark = [&](const Triangle& piece, double edge_m) {
    // No line of cells slips between corners that are so close.
    if (edge_m > 0.85 * cell_m_) {
      return false;
    }
    for (const Vec3& point_m : piece) {
      const Eigen::Vector3i cell = ((point_m - origin_m_) / cell_m_).array().round().cast<int>();
      int& place = places[strides_.dot(cell)];
      if (place < 0) {
        place = static_cast<int>(skin_m_.size());
        skin_m_.push_back(point_m);
      } else if ((point_m - middle_m).squaredNorm() > (skin_m_[place] - middle_m).squaredNorm()) {
        skin_m_[place] = point_m;
      }
    }
    return true;
  };
  for (const Triangle& triangle : surface) {
    bisect_until(triangle, mark);
  }
  std::vector<char> on_skin(places.size());
  std::ranges::transform(places, on_skin.begin(), [](int place) { return place >= 0; });
  return on_skin;
}

// A cell is inside if the skin lies on both its sides along two axes. Unlike a flood from outside,
// this does not leak through the holes that real meshes have.
std::vector<char> DepthGrid::filled(const std::vector<char>& on_skin) const {
  std::vector<char> votes(on_skin.size());
  each_line([&](int first, int stride, int count) {
    int last = first + (count - 1) * stride;
    while (first <= last && on_skin[first] == 0) {
      first += stride;
    }
    while (first <= last && on_skin[last] == 0) {
      last -= stride;
    }
    for (; first <= last; first += stride) {
      ++votes[first];
    }
  });
  std::ranges::transform(votes, votes.begin(), [](char count) { return count >= 2; });
  return votes;
}

// The Euclidean distance transform, one axis at a time (Saito and Toriwaki, 1994).
std::vector<float> DepthGrid::cells_to_nearest(const std::vector<char>& marks, char mark) const {
  constexpr float far = 1e6;
  std::vector<float> squares(marks.size());
  std::ranges::transform(marks, squares.begin(), [&](char one) { return one == mark ? 0 : far; });
  const int longest = counts_.maxCoeff();
  const Eigen::ArrayXf steps_squared =
      Eigen::ArrayXi::LinSpaced(2 * longest + 1, -longest, longest).square().cast<float>();
  Eigen::ArrayXf line(longest);
  each_line([&](int first, int stride, int count) {
    Eigen::Map<Eigen::ArrayXf, 0, Eigen::InnerStride<>> cells(&squares[first], count,
                                                              Eigen::InnerStride<>(stride));
    line.head(count) = cells;
    for (int cell = 0; cell < count; ++cell) {
      if (line[cell] > 0) {
        cells[cell] = (line.head(count) + steps_squared.segment(longest - cell, count)).minCoeff();
      }
    }
  });
  std::ranges::transform(squares, squares.begin(), [](float square) { return std::sqrt(square); });
  return squares;
}

double DepthGrid::depth_m(const Vec3& point_m) const {
  const Vec3 place = (point_m - origin_m_) / cell_m_;
  const Vec3 within = place.cwiseMax(0).cwiseMin((counts_.cast<double>().array() - 1.001).matrix());
  const Eigen::Vector3i cell = within.cast<int>();
  const Vec3 share = within - cell.cast<double>();
  const auto blend = [](double from, double to, double part) { return from + part * (to - from); };
  const auto along_x = [&](int first) {
    return blend(depths_[first], depths_[first + 1], share.x());
  };
  const auto along_y = [&](int first) {
    return blend(along_x(first), along_x(first + strides_.y()), share.y());
  };
  const int first = strides_.dot(cell);
  return cell_m_ * (blend(along_y(first), along_y(first + strides_.z()), share.z()) -
                    (place - within).norm());
}

}  // namespace ttserve

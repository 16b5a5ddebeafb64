#pragma once

#include <vector>

#include "scenarios/robots/surface.hpp"

namespace ttserve {

/// How deep a point lies within a body, to about half a cell. Holes and hollows count as filled.
class DepthGrid {
 public:
  /// The surface must not be empty.
  explicit DepthGrid(const Surface& surface);

  /// Negative outside.
  [[nodiscard]] double depth_m(const Vec3& point_m) const;

  [[nodiscard]] double cell_m() const { return cell_m_; }

  /// A point of the surface for each cell that it passes through.
  [[nodiscard]] const std::vector<Vec3>& skin_m() const { return skin_m_; }

 private:
  /// Calls `visit(first cell, stride, count)` for every line of cells along each axis in turn.
  template <class Visit>
  void each_line(const Visit& visit) const;

  [[nodiscard]] std::vector<char> find_skin(const Surface& surface, const Vec3& middle_m);
  [[nodiscard]] std::vector<char> filled(const std::vector<char>& on_skin) const;
  [[nodiscard]] std::vector<float> cells_to_nearest(const std::vector<char>& marks,
                                                    char mark) const;

  double cell_m_ = 0;
  Vec3 origin_m_;  ///< The middle of the first cell.
  Eigen::Vector3i counts_;
  Eigen::Vector3i strides_;
  std::vector<float> depths_;  ///< In cells.
  std::vector<Vec3> skin_m_;
};

}  // namespace ttserve

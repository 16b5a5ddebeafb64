#include "scenarios/robots/link_shapes.hpp"

#include <fmt/format.h>

#include "scenarios/robots/capsule_fit.hpp"
#include "scenarios/robots/mesh_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t most_triangles_of_part = 5'000'000;

Surface own_surface(const UrdfBody& body, const std::string& urdf_path) {
  if (!body.fault.empty()) {
    throw InputError(body.fault);
  }
  switch (body.form) {
    case UrdfBody::Form::box:
      return box_surface(body.size);
    case UrdfBody::Form::cylinder:
      return cylinder_surface(body.size[0], body.size[1]);
    case UrdfBody::Form::sphere:
      return sphere_surface(body.size[0]);
    case UrdfBody::Form::mesh:
      break;
  }
  if (urdf_path.empty()) {
    throw InputError(excerpt(body.mesh) + " is not looked for, since the URDF is no file");
  }
  return read_mesh_file(find_mesh_file(body.mesh, urdf_path));
}

/// In the frame of its part.
Surface placed_surface(const UrdfBody& body, const std::string& urdf_path) {
  constexpr double farthest_m = 20;
  constexpr double smallest_mesh_m = 0.002;
  const bool is_mesh = body.form == UrdfBody::Form::mesh;
  Surface surface = own_surface(body, urdf_path);
  for (Triangle& triangle : surface) {
    for (Vec3& corner_m : triangle) {
      corner_m = body.pose * (is_mesh ? corner_m.cwiseProduct(body.size) : corner_m);
    }
  }
  const Eigen::AlignedBox3d bounds = bounds_of(surface);
  const double reach_m = bounds.max().cwiseMax(-bounds.min()).maxCoeff();
  if (!(reach_m < farthest_m)) {
    throw InputError(
        fmt::format("{} reaches {:.3g} m from its link; the unit is metres{}",
                    is_mesh ? excerpt(body.mesh) : "a body", reach_m,
                    is_mesh ? ", so a mesh in millimetres needs scale=\"0.001 0.001 0.001\"" : ""));
  }
  if (is_mesh && bounds.sizes().maxCoeff() < smallest_mesh_m) {
    throw InputError(fmt::format("{} is only {:.2g} mm across; is its scale right?",
                                 excerpt(body.mesh), 1e3 * bounds.sizes().maxCoeff()));
  }
  return surface;
}

}  // namespace

LinkShapes fit_link_shapes(const std::vector<UrdfBody>& bodies, const std::string& urdf_path,
                           bool keep_boxes) {
  LinkShapes shapes;
  Surface whole;
  for (const UrdfBody& body : bodies) {
    try {
      if (whole.size() > most_triangles_of_part) {
        throw InputError(
            fmt::format("a link has more than the limit of {} triangles", most_triangles_of_part));
      }
      const Surface surface = placed_surface(body, urdf_path);
      if (keep_boxes && body.form == UrdfBody::Form::box) {
        shapes.boxes.push_back({body.pose, body.size});
      } else {
        whole.insert(whole.end(), surface.begin(), surface.end());
      }
    } catch (const InputError& error) {
      shapes.faults.emplace_back(error.what());
    }
  }
  shapes.capsules = fit_capsules(whole);
  return shapes;
}

}  // namespace ttserve

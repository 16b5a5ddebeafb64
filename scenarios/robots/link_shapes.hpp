#pragma once

#include <string>
#include <vector>

#include "scenarios/robots/urdf_xml.hpp"

namespace ttserve {

struct LinkShapes {
  std::vector<Capsule> capsules;
  std::vector<OrientedBox> boxes;
  std::vector<std::string> faults;  ///< One for each body that had to be left out.
};

/// Shapes that hold the bodies of one rigid part, whose poses are all in that part's frame. Boxes
/// are kept as they are if `keep_boxes`. Without the URDF file's path, no mesh is looked for.
LinkShapes fit_link_shapes(const std::vector<UrdfBody>& bodies, const std::string& urdf_path,
                           bool keep_boxes);

}  // namespace ttserve

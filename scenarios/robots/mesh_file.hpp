#pragma once

#include <string>

#include "scenarios/robots/surface.hpp"

namespace ttserve {

/// The file that a URDF names as a mesh. `package://NAME/PATH` is looked for as ROS tools do, under
/// AMENT_PREFIX_PATH and ROS_PACKAGE_PATH, and then in and above the URDF's own folder. Throws
/// InputError if there is none.
std::string find_mesh_file(const std::string& name, const std::string& urdf_path);

/// The triangles of an STL file, or of any other that Assimp reads, such as COLLADA and OBJ. Throws
/// InputError that names the file and the cause.
Surface read_mesh_file(const std::string& path);

}  // namespace ttserve

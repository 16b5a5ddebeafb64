#include "scenarios/robots/mesh_file.hpp"

#include <assimp/cimport.h>
#include <assimp/config.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <memory>
#include <mutex>
#include <pugixml.hpp>
#include <span>
#include <sstream>

#include "scenarios/text/text_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t max_mesh_mib = 256;

using Folder = std::filesystem::path;

std::vector<Folder> folders_in_variable(const char* variable) {
  const char* value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): nothing sets any.
  std::istringstream list(value != nullptr ? value : "");
  std::vector<Folder> folders;
  for (std::string folder; std::getline(list, folder, ':');) {
    if (!folder.empty()) {
      folders.emplace_back(folder);
    }
  }
  return folders;
}

/// Empty if the folder is no package. Its name need not be the folder's.
std::string package_name(const Folder& folder) {
  pugi::xml_document manifest;
  manifest.load_file((folder / "package.xml").c_str());
  return std::string(trimmed(manifest.child("package").child_value("name")));
}

/// As rospack crawls: a package holds no other.
void crawl_for_package(const Folder& folder, const std::string& package, int depth,
                       std::vector<Folder>& found) {
  if (const std::string name = package_name(folder); !name.empty()) {
    if (name == package) {
      found.push_back(folder);
    }
    return;
  }
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end;
       depth > 0 && !error && entry != end; entry.increment(error)) {
    if (std::error_code unread; entry->is_directory(unread)) {
      crawl_for_package(entry->path(), package, depth - 1, found);
    }
  }
}

/// Where a package may be, the likeliest first.
std::vector<Folder> package_folders(const std::string& package, const Folder& urdf_folder) {
  constexpr int crawl_depth = 5;
  std::vector<Folder> folders;
  for (const Folder& prefix : folders_in_variable("AMENT_PREFIX_PATH")) {
    folders.push_back(prefix / "share" / package);
  }
  for (const Folder& root : folders_in_variable("ROS_PACKAGE_PATH")) {
    folders.push_back(root / package);
    crawl_for_package(root, package, crawl_depth, folders);
  }
  for (Folder above = urdf_folder;; above = above.parent_path()) {
    folders.push_back(above / package);
    crawl_for_package(above, package, 0, folders);
    if (above == above.parent_path()) {
      break;
    }
  }
  // Exporters of CAD programs write package://meshes/… or a name that no folder has.
  folders.push_back(urdf_folder);
  folders.push_back(urdf_folder.parent_path());
  return folders;
}

Surface binary_stl(std::string_view facets) {
  constexpr std::size_t facet_bytes = 50;
  Surface surface;
  for (; facets.size() >= facet_bytes; facets.remove_prefix(facet_bytes)) {
    Eigen::Matrix<float, 3, 4> facet;  // Its normal comes first.
    std::memcpy(facet.data(), facets.data(), sizeof facet);
    surface.push_back(
        {facet.col(1).cast<double>(), facet.col(2).cast<double>(), facet.col(3).cast<double>()});
  }
  return surface;
}

/// Empty if it is damaged.
Surface text_stl(const std::string& text) {
  std::istringstream words(text);
  Surface surface;
  Triangle triangle;
  int corners = 0;
  bool ended = false;
  for (std::string word; words >> word;) {
    word = folded(word);
    ended = ended || word == "endsolid";
    if (word != "vertex") {
      continue;
    }
    ended = false;
    for (double& figure : triangle[corners]) {
      figure = words >> word ? parse_number(word).value_or(absent) : absent;
    }
    corners = (corners + 1) % 3;
    if (corners == 0) {
      surface.push_back(triangle);
    }
  }
  return ended && corners == 0 ? surface : Surface();
}

// Nearly every collision mesh is an STL file, and so needs no Assimp.
Surface read_stl(const std::string& path) {
  constexpr std::size_t head_bytes = 84;
  const std::string bytes = read_bytes(path, max_mesh_mib);
  if (bytes.size() >= head_bytes) {
    std::uint32_t facets = 0;
    std::memcpy(&facets, &bytes[head_bytes - sizeof facets], sizeof facets);
    // Binary files may start with "solid" too. A text's count would be far beyond its size.
    if (const std::size_t size = std::size_t{50} * facets; head_bytes + size <= bytes.size()) {
      return binary_stl(std::string_view(bytes).substr(head_bytes, size));
    }
  }
  return text_stl(bytes);
}

/// Assimp is 10 MB, which would slow every start and swell the wheel, so it is opened at need.
template <class Function>
Function* assimp_function(const char* name) {
  static void* const library = [] {
    void* built_with = dlopen(TTSERVE_ASSIMP_FOLDER "/" TTSERVE_ASSIMP_NAME, RTLD_LAZY);
    return built_with != nullptr ? built_with : dlopen(TTSERVE_ASSIMP_NAME, RTLD_LAZY);
  }();
  void* function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr) {
    throw InputError("a mesh that is no STL file needs Assimp's " TTSERVE_ASSIMP_NAME
                     ", which is not installed");
  }
  return reinterpret_cast<Function*>(function);
}

#define TTSERVE_ASSIMP(name) assimp_function<decltype(name)>(#name)

Surface read_with_assimp(const std::string& path) {
  static std::mutex last_error_mutex;
  const std::scoped_lock lock(last_error_mutex);
  const std::unique_ptr<aiPropertyStore, decltype(&aiReleasePropertyStore)> settings(
      TTSERVE_ASSIMP(aiCreatePropertyStore)(), TTSERVE_ASSIMP(aiReleasePropertyStore));
  // ROS takes a COLLADA file's unit, but leaves its axes as they are.
  TTSERVE_ASSIMP(aiSetImportPropertyInteger)
  (settings.get(), AI_CONFIG_IMPORT_COLLADA_IGNORE_UP_DIRECTION, 1);
  const std::unique_ptr<const aiScene, decltype(&aiReleaseImport)> scene(
      TTSERVE_ASSIMP(aiImportFileExWithProperties)(
          path.c_str(),
          aiProcess_ValidateDataStructure | aiProcess_Triangulate | aiProcess_PreTransformVertices,
          nullptr, settings.get()),
      TTSERVE_ASSIMP(aiReleaseImport));
  if (!scene) {
    throw InputError(fmt::format("{}: {}", path, excerpt(TTSERVE_ASSIMP(aiGetErrorString)())));
  }
  Surface surface;
  // Of a file without geometry, Assimp makes up a skeleton.
  const bool made_up = (scene->mFlags & AI_SCENE_FLAGS_INCOMPLETE) != 0;
  for (const aiMesh* mesh : std::span(scene->mMeshes, made_up ? 0 : scene->mNumMeshes)) {
    for (const aiFace& face : std::span(mesh->mFaces, mesh->mNumFaces)) {
      const auto corner = [&](int index) {
        const aiVector3D& vertex = mesh->mVertices[face.mIndices[index]];
        return Vec3(vertex.x, vertex.y, vertex.z);
      };
      if (face.mNumIndices == 3) {
        surface.push_back({corner(0), corner(1), corner(2)});
      }
    }
  }
  return surface;
}

#undef TTSERVE_ASSIMP

}  // namespace

std::string find_mesh_file(const std::string& name, const std::string& urdf_path) {
  std::error_code error;
  const Folder urdf_folder = std::filesystem::weakly_canonical(
      std::filesystem::absolute(urdf_path, error).parent_path(), error);
  const std::size_t scheme_end = name.find("://");
  const std::string scheme = scheme_end < name.size() ? name.substr(0, scheme_end) : "";
  const std::string rest = scheme.empty() ? name : name.substr(scheme_end + 3);
  const bool in_package = scheme == "package" || scheme == "model";
  std::vector<Folder> paths;
  if (in_package) {
    const std::size_t slash = std::min(rest.find('/'), rest.size());
    for (const Folder& folder : package_folders(rest.substr(0, slash), urdf_folder)) {
      paths.emplace_back(folder.string() + rest.substr(slash));
    }
  } else if (scheme.empty() || scheme == "file") {
    paths = {urdf_folder / rest, urdf_folder.parent_path() / rest};
  }
  for (const Folder& path : paths) {
    if (std::filesystem::is_regular_file(path, error)) {
      return path;
    }
  }
  throw InputError(fmt::format(
      "{} was not found{}", is_plain_line(name) && name.size() < 200 ? name : excerpt(name),
      in_package ? " beside the URDF, or under AMENT_PREFIX_PATH or ROS_PACKAGE_PATH" : ""));
}

Surface read_mesh_file(const std::string& path) {
  Surface surface =
      folded(Folder(path).extension().string()) == "stl" ? read_stl(path) : read_with_assimp(path);
  const auto is_finite = [](const Triangle& triangle) {
    return (triangle[0] + triangle[1] + triangle[2]).allFinite();
  };
  if (surface.empty() || !std::ranges::all_of(surface, is_finite)) {
    throw InputError(path + " is damaged, or holds no triangles");
  }
  return surface;
}

}  // namespace ttserve

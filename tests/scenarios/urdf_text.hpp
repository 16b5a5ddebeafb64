#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <string>
#include <vector>

#include "scenarios/scenario.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {

inline std::string urdf_body(double mass_kg, const std::string& origin = "") {
  return fmt::format(
      R"(<inertial><origin {}/><mass value="{}"/>)"
      R"(<inertia ixx="0.01" ixy="0" ixz="0" iyy="0.02" iyz="0" izz="0.03"/></inertial>)",
      origin, mass_kg);
}

/// A link, and the joint of the same name that holds it.
inline std::string urdf_part(const std::string& name, const std::string& parent,
                             const std::string& type, const std::string& in_joint,
                             const std::string& in_link = "") {
  return fmt::format(
      "<link name=\"{0}\">{4}</link>\n<joint name=\"{0}\" type=\"{2}\">"
      "<parent link=\"{1}\"/><child link=\"{0}\"/>{3}</joint>\n",
      name, parent, type, in_joint, in_link);
}

/// An upright arm with a spherical wrist, of links l1 to l6.
inline std::string urdf_arm(const std::string& more = "") {
  const std::array<const char*, 6> origins{"0 0 0.3", "0 0 0.1",  "0 0 0.45",
                                           "0 0 0.2", "0 0 0.25", "0 0 0.1"};
  const std::array<const char*, 6> axes{"0 0 1", "0 1 0", "0 1 0", "0 0 1", "0 1 0", "0 0 1"};
  std::string xml = "<robot name=\"test\">\n<link name=\"l0\"/>\n";
  for (int index = 0; index < 6; ++index) {
    xml += urdf_part(fmt::format("l{}", index + 1), fmt::format("l{}", index), "revolute",
                     fmt::format(R"(<origin xyz="{}"/><axis xyz="{}"/>)"
                                 R"(<limit lower="-3" upper="3" effort="200" velocity="6"/>)",
                                 origins[index], axes[index]),
                     urdf_body(index + 1 == 6 ? 1 : 2));
  }
  return xml + more + "</robot>\n";
}

inline std::string with_first(std::string xml, const std::string& from, const std::string& to) {
  return xml.replace(xml.find(from), from.size(), to);
}

inline std::string urdf_flange() {
  return urdf_part("flange", "l6", "fixed", R"(<origin rpy="0 -1.5707963267948966 0"/>)");
}

class UrdfScenario : public testing::Test {
 protected:
  [[nodiscard]] Scenario load(const std::string& xml,
                              std::vector<std::string> overrides = {}) const {
    folder.write("r.urdf", xml);
    overrides.push_back("robot.model=" + folder / "r.urdf");
    return load_scenario("shipped:cell", overrides);
  }

  ScratchFolder folder;
};

}  // namespace ttserve

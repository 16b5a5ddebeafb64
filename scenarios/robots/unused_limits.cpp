#include "scenarios/robots/unused_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <pugixml.hpp>
#include <string_view>

#include "scenarios/text/words.hpp"

namespace ttserve {
namespace {

constexpr std::array<std::string_view, 8> used_limit_attributes{
    "lower",        "upper", "effort", "velocity", "acceleration", "drake:acceleration",
    "deceleration", "jerk"};

constexpr std::array<std::string_view, 10> known_joint_elements{"origin",
                                                                "parent",
                                                                "child",
                                                                "axis",
                                                                "limit",
                                                                "dynamics",
                                                                "mimic",
                                                                "calibration",
                                                                "safety_controller",
                                                                "position_based_velocity_limits"};

double stated_number(const char* text) { return parse_number(trimmed(text)).value_or(absent); }

void add_unused_range(pugi::xml_node joint, const char* tag, const std::string& prefix,
                      const std::string& suffix, const std::string& words,
                      std::vector<UnusedLimit>& limits) {
  const auto end_rad = [&](const char* end) {
    return stated_number(joint.child(tag).attribute((prefix + end + suffix).c_str()).value());
  };
  // Exporters write two zeros for "none".
  if (end_rad("lower") != end_rad("upper")) {
    const std::string name = joint.attribute("name").value();
    limits.push_back({name, "the lower " + words, &Joint::lower_rad, end_rad("lower")});
    limits.push_back({name, "the upper " + words, &Joint::upper_rad, end_rad("upper")});
  }
}

void add_command_limits(pugi::xml_node joint, std::vector<UnusedLimit>& limits) {
  const std::string name = joint.attribute("name").value();
  for (const pugi::xml_node interface : joint.children("command_interface")) {
    const std::string_view kind = interface.attribute("name").value();
    const auto bound = [&](const char* end) {
      return stated_number(interface.find_child_by_attribute("param", "name", end).child_value());
    };
    const auto add = [&](const char* end, double Joint::*figure, double value) {
      limits.push_back(
          {name, fmt::format("the {} {} of <ros2_control>", end, kind), figure, value});
    };
    if (kind == "position") {
      add("lowest", &Joint::lower_rad, bound("min"));
      add("highest", &Joint::upper_rad, bound("max"));
    }
    for (const auto& [rate, figure] : {std::pair{"velocity", &Joint::max_speed_rad_s},
                                       {"acceleration", &Joint::max_acceleration_rad_s2},
                                       {"effort", &Joint::max_torque_nm}}) {
      if (kind == rate) {
        add("highest", figure, std::fmin(std::abs(bound("min")), bound("max")));
      }
    }
  }
}

}  // namespace

std::vector<UnusedLimit> find_unused_limits(const pugi::xml_node& robot) {
  std::vector<UnusedLimit> limits;
  for (const pugi::xml_node joint : robot.children("joint")) {
    for (const pugi::xml_attribute attribute : joint.child("limit").attributes()) {
      if (std::ranges::count(used_limit_attributes, attribute.name()) == 0) {
        limits.push_back({joint.attribute("name").value(),
                          fmt::format("\"{}\" of <limit>", excerpt(attribute.name()))});
      }
    }
    for (const pugi::xml_node element : joint.children()) {
      if (element.type() == pugi::node_element &&
          std::ranges::count(known_joint_elements, element.name()) == 0) {
        limits.push_back({joint.attribute("name").value(),
                          fmt::format("<{}> of <joint>", excerpt(element.name()))});
      }
    }
    if (std::string_view(joint.attribute("type").value()) == "continuous") {
      add_unused_range(joint, "limit", "", "", "limit of a continuous joint", limits);
    }
    add_unused_range(joint, "safety_controller", "soft_", "_limit",
                     "soft limit of <safety_controller>", limits);
  }
  for (const pugi::xml_node control : robot.children("ros2_control")) {
    for (const pugi::xml_node joint : control.children("joint")) {
      add_command_limits(joint, limits);
    }
  }
  return limits;
}

}  // namespace ttserve

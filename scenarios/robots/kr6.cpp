#include "scenarios/robots/kr6.hpp"

#include <array>

#include "scenarios/robots/kr6_shapes.hpp"

namespace ttserve {
namespace {

struct Kr6Axis {
  std::array<double, 3> origin_m;
  std::array<double, 3> axis;
  double lower_deg;
  double upper_deg;
  double speed_deg_s;
  double torque_nm;
  double acceleration_rad_s2;  ///< In the worst pose.
  double link_radius_m;        ///< Nominal: it decides which links can meet.
};

struct Kr6Link {
  double mass_kg;
  std::array<double, 3> centre_m;
  double xx, yy, zz, xy, xz, yz;
};

// clang-format off
constexpr std::array<Kr6Axis, 6> kr6_axes{{
    {{0, 0, 0.400}, {0, 0, -1}, -170, 170, 360, 334.8,     22.793, 0.12},
    {{0.025, 0, 0}, {0, 1, 0},  -190,  45, 300, 260.6565,   6.621, 0.08},
    {{0.455, 0, 0}, {0, 1, 0},  -120, 156, 360, 137.8274,  24.423, 0.07},
    {{0, 0, 0.025}, {-1, 0, 0}, -185, 185, 450,  43.2821, 122.639, 0.06},
    {{0.420, 0, 0}, {0, 1, 0},  -120, 120, 450,  45.6696, 118.989, 0.05},
    {{0.090, 0, 0}, {-1, 0, 0}, -350, 350, 540,  23.2939, 237.151, 0.035}}};

constexpr std::array<Kr6Link, 6> kr6_links{{
    {8.416,   {.006410, .016268, -.085411},
     .109674, .0840878, .0797441, .000680163, .0043043, .00727155},
    {16.7929, {.147417, .016997, .004477},
     .0877932, .547832, .588429, .0148326, -.00651568, -.000165858},
    {5.988,   {.041651, .018514, .012325},
     .0193974, .0425732, .0473616, .00267311, .00232973, .000890414},
    {4.69985, {.277643, .009426, .001448},
     .0105765, .0441971, .0471676, .00126867, -.00119958, -8.79189e-5},
    {1.6128,  {.009321, .024037, -.000783},
     .00201319, .00193882, .00246636, .000240844, 1.82182e-5, -1.04233e-5},
    {0.734,   {-.016735, 0, 0},
     .00029589, .000183517, .000182317, 0, 0, 5e-7}}};
// clang-format on

}  // namespace

Robot kr6_r900_2() {
  Robot robot;
  robot.name = "kr6-r900-2";
  for (std::size_t index = 0; index < kr6_axes.size(); ++index) {
    const Kr6Axis& axis = kr6_axes[index];
    const Kr6Link& link = kr6_links[index];
    Joint& joint = robot.joints.emplace_back();
    joint.name = "A" + std::to_string(index + 1);
    joint.placement.translation() = Vec3(axis.origin_m.data());
    joint.axis = Vec3(axis.axis.data());
    joint.link.mass_kg = link.mass_kg;
    joint.link.centre_m = Vec3(link.centre_m.data());
    joint.link.about_centre_kg_m2 =
        Mat3{{link.xx, link.xy, link.xz}, {link.xy, link.yy, link.yz}, {link.xz, link.yz, link.zz}};
    joint.lower_rad = axis.lower_deg * rad_per_deg;
    joint.upper_rad = axis.upper_deg * rad_per_deg;
    joint.max_speed_rad_s = axis.speed_deg_s * rad_per_deg;
    joint.max_torque_nm = axis.torque_nm;
    joint.max_acceleration_rad_s2 = axis.acceleration_rad_s2;
    joint.max_jerk_rad_s3 = axis.acceleration_rad_s2 / acceleration_rise_s;
    joint.link_radius_m = axis.link_radius_m;
    joint.capsules = kr6_capsules(robot.size());
  }
  robot.base_capsules = kr6_capsules(0);
  return robot;
}

Robot kr6_on_kl100() {
  constexpr double foot_over_rail_m = 0.356;
  constexpr double kr6_base_kg = 16.916;
  constexpr double carriage_kg = 25;  // Our estimate.
  Robot robot = kr6_r900_2();
  robot.name = "kr6-r900-2-on-kl100-2";
  Joint rail{.name = "E1",
             .axis = Vec3::UnitY(),
             .link = {kr6_base_kg + carriage_kg},
             .lower_rad = -1,
             .upper_rad = 1,
             .max_speed_rad_s = 2.5,
             .max_torque_nm = 702,
             .max_acceleration_rad_s2 = 6.8119,
             .max_jerk_rad_s3 = 6.8119 / acceleration_rise_s,
             .link_radius_m = robot.joints.front().link_radius_m,
             .kind = JointKind::prismatic,
             .capsules = kl100_carriage_capsules()};
  rail.capsules.insert(rail.capsules.end(), robot.base_capsules.begin(), robot.base_capsules.end());
  robot.joints.insert(robot.joints.begin(), rail);
  robot.base_capsules.clear();
  const Eigen::AlignedBox3d bed(Vec3(-0.517, -1.348, -foot_over_rail_m),
                                Vec3(0.182, 1.348, 0.208 - foot_over_rail_m));
  robot.base_boxes = {{Eigen::Isometry3d(Eigen::Translation3d(bed.center())), bed.sizes()}};
  return robot;
}

JointVector kr6_home_rad() {
  return Eigen::Matrix<double, 6, 1>{80, -60, 90, 0, -30, 90} * rad_per_deg;
}

}  // namespace ttserve

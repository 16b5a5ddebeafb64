#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>

#include "scenarios/robots/capsule_fit.hpp"
#include "scenarios/robots/mesh_file.hpp"
#include "scenarios/robots/urdf.hpp"
#include "sim/random.hpp"
#include "sim/robot/motion_check.hpp"
#include "tests/scenarios/refusal.hpp"
#include "tests/scenarios/urdf_text.hpp"

namespace ttserve {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;

std::string spaced(const Vec3& v) { return fmt::format("{} {} {}", v.x(), v.y(), v.z()); }

std::string text_stl_of(const Surface& surface) {
  std::string text = "solid part\n";
  for (const Triangle& triangle : surface) {
    text += fmt::format(
        "facet normal 0 0 1\nouter loop\nvertex {}\nvertex {}\nvertex {}\nendloop\nendfacet\n",
        spaced(triangle[0]), spaced(triangle[1]), spaced(triangle[2]));
  }
  return text + "endsolid part\n";
}

std::string collision(const std::string& geometry, const std::string& origin = "") {
  return fmt::format("<collision><origin {}/><geometry>{}</geometry></collision>", origin,
                     geometry);
}

std::string with_collision(const std::string& xml, const std::string& link,
                           const std::string& element) {
  const std::string start = fmt::format(R"(<link name="{}">)", link);
  return with_first(with_first(xml, R"(<link name="l0"/>)", R"(<link name="l0"></link>)"), start,
                    start + element);
}

/// By the sides of the triangle that the point makes with each capsule's ends.
double outside_m(const std::vector<Capsule>& capsules, const Vec3& point_m) {
  double least_m = unbounded;
  for (const auto& [from_m, to_m, radius_m] : capsules) {
    const Vec3 along_m = to_m - from_m;
    double distance_m = std::min((point_m - from_m).norm(), (point_m - to_m).norm());
    if (along_m.dot(point_m - from_m) > 0 && along_m.dot(point_m - to_m) < 0) {
      distance_m = along_m.cross(point_m - from_m).norm() / along_m.norm();
    }
    least_m = std::min(least_m, distance_m - radius_m);
  }
  return least_m;
}

/// A <geometry>'s content, and points of it: a mesh's vertices, and some within its faces.
struct RandomBody {
  std::string geometry;
  std::vector<Vec3> points_m;
};

RandomBody random_body(Random& random, const ScratchFolder& folder, const std::string& name) {
  const Vec3 size_m(random.uniform(0.01, 0.1), random.uniform(0.01, 0.2),
                    random.uniform(0.01, 0.4));
  const double form = random.uniform(0, 4);
  RandomBody body;
  Surface shards;
  for (int point = 0; point < 60; ++point) {
    const Vec3 way = random.direction();
    const Vec3 corner = way.cwiseSign() / 2;
    if (form < 1) {
      body.geometry = fmt::format(R"(<box size="{}"/>)", spaced(size_m));
      body.points_m.emplace_back(corner.cwiseProduct(size_m));
    } else if (form < 2) {
      body.geometry = fmt::format(R"(<cylinder radius="{}" length="{}"/>)", size_m.x(), size_m.z());
      const Vec2 rim_m = size_m.x() * way.head<2>().normalized();
      body.points_m.emplace_back(rim_m.x(), rim_m.y(), corner.z() * size_m.z());
    } else if (form < 3) {
      body.geometry = fmt::format(R"(<sphere radius="{}"/>)", size_m.x());
      body.points_m.emplace_back(size_m.x() * way);
    } else if (point < 12) {
      body.geometry = fmt::format(R"(<mesh filename="{}" scale="{}"/>)", name, spaced(-size_m));
      const Triangle& shard =
          shards.emplace_back(Triangle{way, random.direction(), random.direction()});
      for (const Vec3& at :
           {shard[0], shard[1], shard[2], Vec3((shard[0] + shard[1] + shard[2]) / 3)}) {
        body.points_m.emplace_back(-at.cwiseProduct(size_m));
      }
    }
  }
  folder.write(name, text_stl_of(shards));
  return body;
}

TEST(LinkShapes, HoldEveryVertexOfRandomArms) {
  const ScratchFolder folder;
  Random random(11);
  for (int arm = 0; arm < 4; ++arm) {
    std::string xml = R"(<robot name="random"><link name="l0"/>)";
    std::vector<std::vector<Vec3>> points_m(6 + arm);
    for (int link = 0; link < 6 + arm; ++link) {
      std::string bodies;
      for (int count = 0; count <= link % 3; ++count) {
        const RandomBody body = random_body(random, folder, fmt::format("{}-{}.stl", link, count));
        const Vec3 xyz = 0.1 * random.normal3();
        const Vec3 rpy = random.normal3();
        bodies +=
            collision(body.geometry, fmt::format(R"(xyz="{}" rpy="{}")", spaced(xyz), spaced(rpy)));
        for (Vec3 point_m : body.points_m) {
          for (int axis = 0; axis < 3; ++axis) {
            point_m = Eigen::AngleAxisd(rpy[axis], Vec3::Unit(axis)) * point_m;
          }
          points_m[link].emplace_back(xyz + point_m);
        }
      }
      xml += urdf_part(fmt::format("l{}", link + 1), fmt::format("l{}", link), "continuous", "",
                       bodies);
    }
    folder.write("r.urdf", xml + "</robot>");
    const Robot robot = read_urdf(folder / "r.urdf");
    ASSERT_EQ(robot.size(), 6 + arm);
    for (int link = 0; link < robot.size(); ++link) {
      for (const Vec3& point_m : points_m[link]) {
        ASSERT_LE(outside_m(robot.joints[link].capsules, point_m), 0) << arm << ' ' << link;
      }
    }
  }
}

TEST(LinkShapes, ARodWithRoundEndsIsOneCloseCapsule) {
  Surface rod = cylinder_surface(0.05, 0.4);
  for (const double end_m : {-0.2, 0.2}) {
    for (const Triangle& triangle : sphere_surface(0.05)) {
      const Vec3 shift_m(0, 0, end_m);
      rod.push_back({triangle[0] + shift_m, triangle[1] + shift_m, triangle[2] + shift_m});
    }
  }
  const std::vector<Capsule> capsules = fit_capsules(rod);
  ASSERT_EQ(capsules.size(), 1);
  EXPECT_LT(capsules[0].radius_m, 0.055);
  EXPECT_GT(outside_m(capsules, Vec3(0, 0, 0.26)), 0);
}

TEST(LinkShapes, BodiesWithoutVolumeAreHeld) {
  for (const Vec3& size_m : {Vec3(0, 0, 0), Vec3(0.3, 0, 0), Vec3(0.2, 0.2, 0)}) {
    EXPECT_LE(outside_m(fit_capsules(box_surface(size_m)), size_m / 2), 0) << size_m.transpose();
  }
}

TEST(MeshFile, ReadsOneTriangleInEveryFormat) {
  const ScratchFolder folder;
  const Triangle triangle{Vec3(0, 0, 0), Vec3(0.5, 0, 0), Vec3(0, 0.25, 2)};
  const std::array<float, 12> facet{0, 0, 1, 0, 0, 0, 0.5, 0, 0, 0, 0.25, 2};
  // Some programs begin a binary file with the word of a text file.
  const std::string binary = "solid" + std::string(75, ' ') + std::string("\1\0\0\0", 4) +
                             std::string(reinterpret_cast<const char*>(facet.data()), 48) + "  ";
  folder.write("text.stl", text_stl_of({triangle}));
  folder.write("binary.STL", binary);
  folder.write("a.obj", "v 0 0 0\nv 0.5 0 0\nv 0 0.25 2\nf 1 2 3\n");
  folder.write("a.dae", R"(<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.25"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="p">
<float_array id="a" count="9">0 0 0 2 0 0 0 1 8</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node><instance_geometry url="#g"/></node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>)");
  for (const char* name : {"text.stl", "binary.STL", "a.obj", "a.dae"}) {
    EXPECT_TRUE(read_mesh_file(folder / name) == Surface{triangle}) << name;
  }
  folder.write("cut.stl", binary.substr(0, 100));
  folder.write("cut-text.stl", text_stl_of({triangle, triangle}).substr(0, 120));
  folder.write("cut.dae", folder.read("a.dae").substr(0, 300));
  for (const char* name : {"cut.stl", "cut-text.stl", "cut.dae"}) {
    EXPECT_THAT(refusal([&] { read_mesh_file(folder / name); }), HasSubstr(name));
  }
}

TEST(MeshFile, PackagesAreFoundAsRosFindsThem) {
  const ScratchFolder folder;
  for (const char* package : {"install/share/arm", "src/deep/renamed", "here/arm", "clone"}) {
    std::filesystem::create_directories(folder / package + "/urdf");
    folder.write(package + std::string("/m.stl"), "");
    folder.write(package + std::string("/package.xml"), "<package><name> arm </name></package>");
  }
  const auto found = [&](const std::string& urdf) {
    return find_mesh_file("package://arm/m.stl", folder / urdf);
  };
  using testing::EndsWith;
  // NOLINTBEGIN(concurrency-mt-unsafe)
  setenv("AMENT_PREFIX_PATH", ("/nowhere:" + folder / "install").c_str(), 1);
  setenv("ROS_PACKAGE_PATH", (folder / "src").c_str(), 1);
  EXPECT_THAT(found("here/r.urdf"), EndsWith("install/share/arm/m.stl"));
  unsetenv("AMENT_PREFIX_PATH");
  EXPECT_THAT(found("here/r.urdf"), EndsWith("src/deep/renamed/m.stl"));
  unsetenv("ROS_PACKAGE_PATH");
  // NOLINTEND(concurrency-mt-unsafe)
  EXPECT_THAT(found("here/r.urdf"), EndsWith("here/arm/m.stl"));
  EXPECT_THAT(found("clone/urdf/r.urdf"), EndsWith("clone/m.stl"));
  EXPECT_THAT(refusal([&] { found("r.urdf"); }), HasSubstr("package://arm/m.stl was not found"));
}

TEST_F(UrdfScenario, ShapesAreJudgedStoredAndReplacedByARadius) {
  // The upright arm's forearm has a motor that sticks out by 0.25 m, into a post.
  const std::string xml =
      with_collision(urdf_arm(urdf_flange()), "l3",
                     collision(R"(<box size="0.3 0.05 0.05"/>)", R"(xyz="-0.1 0 0")"));
  const std::string post =
      R"(clearances.obstacles=[{"name": "post", "min_m": [-0.4, -2.1, -0.76], "max_m": [-0.3, -1.94, 2]}])";
  const auto upright_collision = [](const Scenario& scenario) {
    const PlanSetup& setup = scenario.method("").setup;
    return collision_at(ArmModel(setup.robot), surroundings(setup, setup.serve.hit_point_m),
                        JointVector::Zero(6));
  };
  const Scenario stored = parse_scenario(load(xml, {post}).resolved_json, "resolved");
  EXPECT_THAT(upright_collision(stored),
              testing::Optional(AllOf(HasSubstr("link l3"), HasSubstr("'post'"))));
  const Scenario thin = load(xml, {post, "robot.link_radius_m=0.06"});
  EXPECT_EQ(upright_collision(thin), std::nullopt);
  EXPECT_THAT(thin.warnings, Not(Contains(HasSubstr("real shape"))));
}

TEST_F(UrdfScenario, ABodyThatCannotBeReadIsNamedAndACapsuleAssumed) {
  folder.write("mm.stl", text_stl_of(box_surface(Vec3::Constant(100))));
  for (const auto& [geometry, cause] : {std::pair{R"(<mesh filename="package://gone/a.stl"/>)",
                                                  "package://gone/a.stl was not found"},
                                        {R"(<mesh filename="mm.stl"/>)", "a mesh in millimetres"},
                                        {R"(<box size="1 1"/>)", "3 finite numbers"},
                                        {"<cone/>", "must hold a box"}}) {
    const Scenario scenario = load(
        with_collision(urdf_arm(urdf_flange()), "l2",
                       collision(geometry) + collision(R"(<sphere radius="0.02"/>)")),
        {"robot.link_radius_m=[0.1,null,0.1,0.05,0.05,0.05]", "robot.home_deg=[-80,30,60,0,30,0]"});
    EXPECT_THAT(scenario.warnings,
                Contains(AllOf(HasSubstr("shape of l2 is not"), HasSubstr(cause))));
    EXPECT_LE(
        outside_m(scenario.method("").setup.robot.robot.joints[1].capsules, Vec3(0.059, 0, 0.3)),
        0);
  }
}

TEST_F(UrdfScenario, ARacketInTheModelIsLeftOutAndABaseInTheTableIsNamed) {
  const std::string racket = urdf_part("racket", "flange", "fixed", R"(<origin xyz="0.2 0 0"/>)",
                                       collision(R"(<cylinder radius="0.075" length="0.01"/>)"));
  const Scenario held = load(urdf_arm(urdf_flange() + racket));
  EXPECT_THAT(held.warnings, Contains(HasSubstr("taken for the racket")));
  EXPECT_GT(outside_m(held.method("").setup.robot.robot.joints[5].capsules, Vec3(0, 0, 0.2)), 0.06);
  // The table ends 0.33 m in front of the base.
  const auto with_plate = [&](const char* size) {
    return load(with_collision(urdf_arm(), "l0",
                               collision(fmt::format(R"(<box size="{} 0.1 0.1"/>)", size))))
        .warnings;
  };
  EXPECT_THAT(with_plate("0.67"), Contains(HasSubstr("run into the table")));
  EXPECT_THAT(with_plate("0.65"), Not(Contains(HasSubstr("run into"))));
}

}  // namespace
}  // namespace ttserve

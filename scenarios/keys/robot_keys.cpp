#include "scenarios/keys/scenario_keys.hpp"
#include "scenarios/robots/urdf.hpp"
#include "scenarios/text/words.hpp"

namespace ttserve {

const std::array<JointFigure, joint_figure_count> joint_figures{{
    {"lower_deg", "lower_rad", &Joint::lower_rad, rad_per_deg, within(1e4),
     "The lower end of the range."},
    {"upper_deg", "upper_rad", &Joint::upper_rad, rad_per_deg, within(1e4),
     "The upper end of the range."},
    {"max_speed_deg_s", "max_speed_rad_s", &Joint::max_speed_rad_s, rad_per_deg,
     positive_up_to(1e5), "Speed limit."},
    {"max_torque_nm", "max_torque_nm", &Joint::max_torque_nm, 1, positive_up_to(1e9),
     "Torque limit."},
    {"max_acceleration_rad_s2", "max_acceleration_rad_s2", &Joint::max_acceleration_rad_s2, 1,
     positive_up_to(1e6),
     "Of a full motion. Where the model has none, full speed in 0.25 s is assumed."},
    {"max_jerk_rad_s3", "max_jerk_rad_s3", &Joint::max_jerk_rad_s3, 1, positive_up_to(1e9),
     "Of a full motion. Where the model has none, full acceleration in 12 ms is assumed."},
    {"rotor_inertia_kg_m2", "rotor_inertia_kg_m2", &Joint::rotor_inertia_kg_m2, 1, between(0, 1e4),
     "As felt at the joint, after the gear."},
    {"viscous_friction_nm_s", "viscous_friction_nm_s", &Joint::viscous_friction_nm_s, 1,
     between(0, 1e4), "Torque per rad/s."},
    {"coulomb_friction_nm", "coulomb_friction_nm", &Joint::coulomb_friction_nm, 1, between(0, 1e4),
     "Torque against any motion."},
    {"link_radius_m", "link_radius_m", &Joint::link_radius_m, 1, between(0, 1),
     "Wraps the link in one capsule of this radius, from its joint to the next, in place of the "
     "model's shapes. The first joint's holds for the base too."},
    {"max_deceleration_rad_s2", "max_deceleration_rad_s2", &Joint::max_deceleration_rad_s2, 1,
     positive_up_to(1e6), "Of a full motion, while a joint slows down."},
    {"envelope_deceleration_rad_s2", "envelope_deceleration_rad_s2",
     &Joint::envelope_deceleration_rad_s2, 1, positive_up_to(1e6),
     "Franka's limit on the speed towards an end of the range: sqrt(2 · this · distance) less the "
     "offset."},
    {"envelope_offset_rad_s", "envelope_offset_rad_s", &Joint::envelope_offset_rad_s, 1,
     between(0, 100), "That offset."},
}};

namespace {

constexpr const char* built_in_model = "kr6-r900-2";
constexpr const char* built_in_model_on_rail = "kr6-r900-2-on-kl100-2";
constexpr std::size_t max_shapes_of_part = 1000;

void direction_key(Keys& keys, const std::string& name, Vec3& direction,
                   const std::string& meaning) {
  Key& key = keys.add(name, direction, within(1e6), meaning);
  key.rule = "3 numbers";
  key.read = [&direction, read = key.read](const Entry& entry) {
    read(entry);
    if (direction.norm() < 1e-6) {
      entry.must_be("a direction");
    }
    // Left alone once it is a unit vector, so that reading it again changes no bit.
    if (std::abs(direction.norm() - 1) > 1e-14) {
      direction.normalize();
    }
  };
}

void inertia_key(Keys& keys, const std::string& name, Mat3& inertia, Range range,
                 const std::string& meaning) {
  Key& key = keys.add(name, inertia, range, meaning);
  key.rule = "3 principal moments, or " + key.rule;
  key.read = [&inertia, range, read = key.read](const Entry& entry) {
    const std::vector<Entry> rows = entry.items(3, 3, "moments or rows");
    if (rows[0].is(Json::Kind::list)) {
      read(entry);
    } else {
      inertia =
          Vec3{rows[0].number(range), rows[1].number(range), rows[2].number(range)}.asDiagonal();
    }
    if (!is_inertia(inertia)) {
      entry.must_be("symmetric, without a negative moment about any axis");
    }
  };
}

void pose_keys(Keys& keys, Eigen::Isometry3d& pose) {
  keys.add("origin_m", pose.matrix().topRightCorner<3, 1>(), {}, "");
  Key& key = keys.add("rotation", pose.matrix().topLeftCorner<3, 3>(), {}, "");
  key.read = [&pose, read = key.read](const Entry& entry) {
    read(entry);
    if (!pose.linear().isUnitary(1e-9) || !(pose.linear().determinant() > 0)) {
      entry.must_be("a rotation matrix");
    }
  };
}

void capsule_keys(Keys& keys, Capsule& capsule) {
  keys.add("from_m", capsule.from_m, within(100), "");
  keys.add("to_m", capsule.to_m, within(100), "");
  keys.add("radius_m", capsule.radius_m, between(0, 100), "");
}

void capsules_key(Keys& keys, const std::string& name, std::vector<Capsule>& capsules) {
  keys.list(name, capsules, capsule_keys, max_shapes_of_part, {"from_m", "to_m", "radius_m"}, "");
}

void oriented_box_keys(Keys& keys, OrientedBox& box) {
  pose_keys(keys, box.pose);
  keys.add("size_m", box.size_m, between(0, 100), "");
}

void model_joint_keys(Keys& keys, Joint& joint) {
  keys.add("name", joint.name, "");
  keys.choice("type", joint.kind,
              {{"revolute", JointKind::revolute}, {"prismatic", JointKind::prismatic}}, "");
  keys.section("placement", joint.placement, pose_keys, "");
  direction_key(keys, "axis", joint.axis, "");
  keys.add("mass_kg", joint.link.mass_kg, {0}, "");
  keys.add("centre_m", joint.link.centre_m, {}, "");
  inertia_key(keys, "inertia_kg_m2", joint.link.about_centre_kg_m2, {}, "");
  for (const JointFigure& figure : joint_figures) {
    double& field = joint.*figure.field;
    const double unset = Joint().*figure.field;
    const Range range = figure.range.least < 0 ? Range{} : Range{0};
    keys.add(figure.model_key, field, range, "").read = [&field, unset, range](const Entry& entry) {
      field = entry.is_null() ? unset : entry.number(range);
    };
  }
  capsules_key(keys, "capsules", joint.capsules);
}

Keys model_keys(Robot& robot) {
  Keys keys;
  keys.add("name", robot.name, "");
  keys.list("joints", robot.joints, model_joint_keys, max_joints, {"name", "placement", "axis"},
            "");
  keys.section("flange", robot.flange, pose_keys, "");
  keys.add("flange_link", robot.flange_link, "");
  capsules_key(keys, "base_capsules", robot.base_capsules);
  keys.list("base_boxes", robot.base_boxes, oriented_box_keys, max_shapes_of_part, {"size_m"}, "");
  return keys;
}

void model_key(Keys& keys, RobotDraft& draft) {
  const auto read = [&draft](const Entry& entry) {
    if (entry.is(Json::Kind::object)) {
      model_keys(draft.model.emplace<Robot>()).read(entry);
    } else if (folded(entry.text()) == folded(built_in_model)) {
      draft.model = RobotDraft::BuiltIn{};
    } else if (folded(entry.text()) == folded(built_in_model_on_rail)) {
      draft.model = RobotDraft::BuiltIn{.on_rail = true};
    } else {
      draft.model = RobotDraft::UrdfFile{entry.file_path()};
    }
  };
  const auto write = [&draft] {
    Robot* robot = std::get_if<Robot>(&draft.model);
    const auto* built_in = std::get_if<RobotDraft::BuiltIn>(&draft.model);
    const bool on_rail = built_in != nullptr && built_in->on_rail;
    return robot != nullptr ? model_keys(*robot).write()
                            : Json::string(on_rail ? built_in_model_on_rail : built_in_model);
  };
  keys.add(
      {"model",
       std::string(built_in_model) + ", " + built_in_model_on_rail + ", or the path of a URDF file",
       "A resolved scenario spells out the joints and shapes of a URDF model here.", read, write});
}

void home_key(Keys& keys, std::vector<double>& home_deg) {
  const auto read = [&home_deg](const Entry& entry) {
    home_deg.clear();
    if (!entry.is_null()) {
      for (const Entry& angle : entry.items(min_joints, max_joints, "angles")) {
        home_deg.push_back(angle.number(within(1e4)));
      }
    }
  };
  keys.add({"home_deg", "an angle per joint, or null",
            "The pose of rest, in metres for a joint that slides. Null is [80, -60, 90, 0, -30, "
            "90] for the built-in model, and a "
            "back-swing from the hit point for any other.",
            read, [&home_deg] { return home_deg.empty() ? Json() : numbers_json(home_deg); }});
}

void tilt_key(Keys& keys, Vec2& tilt_rad) {
  const auto read = [&tilt_rad](const Entry& entry) {
    const std::vector<Entry> angles = entry.items(2, 2, "angles, roll and pitch");
    tilt_rad = Vec2(angles[0].number(within(360)), angles[1].number(within(360))) * rad_per_deg;
  };
  const auto write = [&tilt_rad] {
    return numbers_json({exact_degrees(tilt_rad.x()), exact_degrees(tilt_rad.y())});
  };
  keys.add({"base_tilt_deg", "2 numbers from -360 to 360",
            "[roll, pitch], for a wall, a wedge or the ceiling. The base is turned by Rz(yaw) "
            "Ry(pitch) Rx(roll), as URDF's `rpy`.",
            read, write});
}

void joint_figure_key(Keys& keys, const JointFigure& figure, std::vector<double>& values) {
  const auto read = [&values, &figure](const Entry& entry) {
    values.clear();
    if (entry.is(Json::Kind::list)) {
      for (const Entry& item : entry.items(min_joints, max_joints, "numbers, one per joint")) {
        values.push_back(item.is_null() ? absent : item.number(figure.range));
      }
    } else if (!entry.is_null()) {
      values.push_back(entry.number(figure.range));
    }
  };
  const auto write = [&values] {
    return values.size() > 1 ? numbers_json(values)
                             : Json::number(values.empty() ? absent : values[0]);
  };
  keys.add({figure.key, "per joint," + figure.range.words(), figure.meaning, read, write});
}

}  // namespace

void robot_keys(Keys& keys, MountedRobot& mounted, RobotDraft& draft) {
  model_key(keys, draft);
  keys.add("flange_link", draft.flange_link,
           "The URDF link that holds the racket, if not the one that is found.");
  keys.add("base_m", mounted.base_m, within(5), "The origin of the model's root link.");
  keys.angle("base_yaw_deg", mounted.base_yaw_rad, within(360), "Its turn about z.");
  tilt_key(keys, mounted.base_tilt_rad);
  home_key(keys, draft.home_deg);
  keys.add("racket_centre_m", mounted.racket_centre_m, within(2), "In the flange frame.");
  direction_key(keys, "racket_normal", mounted.racket_normal, "In the flange frame.");
  keys.choice("contact", mounted.contact,
              {{"centre", BladeContact::centre}, {"face", BladeContact::face}},
              "Brings `racket_centre_m` to the ball's centre, as the paper does, or takes it as "
              "the middle of a solid blade whose face meets the ball.");
  keys.add("blade_thickness_m", mounted.blade_thickness_m, between(0, 0.1),
           "With both rubbers. Only face contact uses it.");
  keys.add("racket_mass_kg", mounted.racket_mass_kg, between(0, 20),
           "With its holder, at its centre.");
  inertia_key(keys, "racket_inertia_kg_m2", mounted.racket_inertia_kg_m2, within(10),
              "About its centre, in the flange frame.");
  for (std::size_t index = 0; index < joint_figures.size(); ++index) {
    joint_figure_key(keys, joint_figures[index], draft.figures[index]);
  }
  keys.add("torque_limits", draft.torque_limits,
           "False plans without them, as a model without inertias or efforts needs.");
}

}  // namespace ttserve

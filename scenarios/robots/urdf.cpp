#include "scenarios/robots/urdf.hpp"

#include <fmt/format.h>
#include <urdf_parser/urdf_parser.h>

#include <algorithm>
#include <iterator>

#include "scenarios/robots/link_shapes.hpp"
#include "scenarios/robots/urdf_xml.hpp"
#include "scenarios/text/text_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t max_urdf_mib = 16;
constexpr double longest_link_m = 20;

using UrdfChain = std::vector<const urdf::Link*>;

Eigen::Isometry3d isometry(const urdf::Pose& pose) {
  const urdf::Rotation& turn = pose.rotation;
  return Eigen::Translation3d(pose.position.x, pose.position.y, pose.position.z) *
         Eigen::Quaterniond(turn.w, turn.x, turn.y, turn.z).normalized();
}

Eigen::Isometry3d in_parent(const urdf::Link& link) {
  return isometry(link.parent_joint->parent_to_joint_origin_transform);
}

bool moves(const urdf::Link& link) {
  return link.parent_joint && link.parent_joint->type != urdf::Joint::FIXED;
}

/// Whether a link is moved by a motor of its own.
bool is_driven(const urdf::Link& link) {
  return moves(link) && !link.parent_joint->mimic &&
         (link.parent_joint->type == urdf::Joint::REVOLUTE ||
          link.parent_joint->type == urdf::Joint::CONTINUOUS ||
          link.parent_joint->type == urdf::Joint::PRISMATIC);
}

/// The most links of some kind on any way down from this one, itself included.
int depth_in(const urdf::Link& link, bool (*kind)(const urdf::Link&)) {
  int depth = 0;
  for (const auto& child : link.child_links) {
    depth = std::max(depth, depth_in(*child, kind));
  }
  return depth + (kind(link) ? 1 : 0);
}

/// How well a name fits a flange. In ROS the first three point x outwards, and tool0 points z.
int flange_rank(std::string_view name) {
  int rank = 4;
  for (const std::string_view ending : {"flange", "ee_link", "link_ee", "tool0"}) {
    if (name.ends_with(ending)) {
      return rank;
    }
    --rank;
  }
  return 0;
}

/// Among a link and those that are fixed to it; the nearest of equals.
const urdf::Link* likeliest_flange(const urdf::Link& link) {
  const urdf::Link* best = &link;
  for (const auto& child : link.child_links) {
    const urdf::Link* other = moves(*child) ? best : likeliest_flange(*child);
    best = flange_rank(other->name) > flange_rank(best->name) ? other : best;
  }
  return best;
}

bool is_named_flange(const urdf::Link& link) { return flange_rank(link.name) > 0; }

/// Of a link that comes after six joints or more. A wrist's last link is often called the gripper,
/// so for that word only the joint's name counts.
bool is_jaw(const urdf::Link& link) {
  if (!moves(link)) {
    return false;
  }
  const std::string joint = folded(link.parent_joint->name);
  const auto says = [](const std::string& name, std::initializer_list<const char*> words) {
    return std::ranges::any_of(words,
                               [&](const char* word) { return name.find(word) < name.size(); });
  };
  return says(joint + ' ' + folded(link.name), {"finger", "jaw", "knuckle", "claw", "thumb"}) ||
         (says(joint, {"grip"}) && !says(joint, {"roll", "rot", "wrist"})) ||
         (link.parent_joint->type == urdf::Joint::PRISMATIC && depth_in(link, is_driven) <= 1 &&
          depth_in(link, is_named_flange) == 0);
}

/// The children through which the arm goes on: several if they lead equally far. Past the sixth
/// joint, a fork is a gripper.
UrdfChain next_of_arm(const urdf::Link& link, int joints) {
  UrdfChain deepest;
  int most = 1;
  int moving_branches = 0;
  for (const auto& child : link.child_links) {
    const int depth = depth_in(*child, is_driven);
    if (depth > most) {
      deepest.clear();
      most = depth;
    }
    if (depth == most) {
      deepest.push_back(child.get());
    }
    moving_branches += depth_in(*child, moves) > 0 ? 1 : 0;
  }
  const bool gripper =
      joints >= min_joints
          ? moving_branches > 1 ||
                std::ranges::any_of(deepest, [](const auto* child) { return is_jaw(*child); })
          : deepest.size() > 1 && most < min_joints - 2;
  return gripper ? UrdfChain() : deepest;
}

/// One for each arm that goes on from a link. So many joints, with that flange, lie before it.
void find_flanges(const urdf::Link& link, int joints, const urdf::Link* flange, UrdfChain& found) {
  if (is_driven(link)) {
    flange = likeliest_flange(link);
    ++joints;
  }
  const UrdfChain next =
      joints >= min_joints && is_named_flange(*flange) ? UrdfChain() : next_of_arm(link, joints);
  if (next.empty()) {
    found.push_back(flange);
  }
  for (const urdf::Link* child : next) {
    find_flanges(*child, joints, flange, found);
  }
}

const urdf::Link* find_flange(const urdf::Link& root, const std::string& origin) {
  UrdfChain flanges;
  find_flanges(root, 0, &root, flanges);
  if (flanges.size() > 1) {
    std::vector<std::string> names;
    for (const urdf::Link* flange : flanges) {
      names.push_back(flange->name);
    }
    throw InputError(fmt::format(
        "{}: there are {} arms, whose flanges are {}; name the one that holds the racket in "
        "robot.flange_link",
        origin, flanges.size() == 2 ? "two" : std::to_string(flanges.size()), listed(names)));
  }
  return flanges.front();
}

/// From the root's child down to the flange.
UrdfChain chain_to(const urdf::Link* flange) {
  UrdfChain chain;
  for (const urdf::Link* link = flange; link->parent_joint; link = link->getParent().get()) {
    chain.insert(chain.begin(), link);
  }
  return chain;
}

Inertia own_inertia(const urdf::Link& link) {
  if (!link.inertial) {
    return {};
  }
  const urdf::Inertial& body = *link.inertial;
  const Mat3 tensor{{body.ixx, body.ixy, body.ixz},
                    {body.ixy, body.iyy, body.iyz},
                    {body.ixz, body.iyz, body.izz}};
  return Inertia{body.mass, Vec3::Zero(), tensor}.moved(isometry(body.origin));
}

/// Of a link with all that hangs on it, but for the rest of the arm.
Inertia carried_inertia(const urdf::Link& link, const UrdfChain& chain) {
  Inertia sum = own_inertia(link);
  for (const auto& child : link.child_links) {
    if (!moves(*child) || std::find(chain.begin(), chain.end(), child.get()) == chain.end()) {
      sum = sum + carried_inertia(*child, chain).moved(in_parent(*child));
    }
  }
  return sum;
}

/// The <collision> elements of the same, for each link that has any. `pose` is that of the link.
/// Of what hangs on the base, only what is fixed counts: the rest may be another arm.
void add_carried_bodies(const urdf::Link& link, const Eigen::Isometry3d& pose, bool only_fixed,
                        const UrdfChain& chain, const CheckedUrdf& checked,
                        std::vector<std::vector<UrdfBody>>& groups) {
  if (const auto own = checked.bodies.find(link.name); own != checked.bodies.end()) {
    for (UrdfBody& body : groups.emplace_back(own->second)) {
      body.pose = pose * body.pose;
    }
  }
  for (const auto& child : link.child_links) {
    if (!moves(*child) || (!only_fixed && std::ranges::count(chain, child.get()) == 0)) {
      add_carried_bodies(*child, pose * in_parent(*child), only_fixed, chain, checked, groups);
    }
  }
}

/// Of the base, which is part 0, or of a link. Gives the reason if a capsule is assumed as well.
/// The links of the base and of the tool are fitted one by one, since a bench or a racket may be
/// among them.
std::string give_shapes(Robot& robot, int part, std::vector<std::vector<UrdfBody>> groups,
                        const std::string& path) {
  constexpr std::size_t most_groups = 4;
  while (groups.size() > (part == 0 || part == robot.size() ? most_groups : 1)) {
    groups.front().insert(groups.front().end(), groups.back().begin(), groups.back().end());
    groups.pop_back();
  }
  std::vector<Capsule>& capsules =
      part == 0 ? robot.base_capsules : robot.joints[part - 1].capsules;
  std::string fault;
  bool found_some = false;
  for (const std::vector<UrdfBody>& bodies : groups) {
    const LinkShapes shapes = fit_link_shapes(bodies, path, part == 0);
    capsules.insert(capsules.end(), shapes.capsules.begin(), shapes.capsules.end());
    robot.base_boxes.insert(robot.base_boxes.end(), shapes.boxes.begin(), shapes.boxes.end());
    fault = fault.empty() && !shapes.faults.empty() ? shapes.faults.front() : fault;
    found_some = found_some || shapes.faults.size() < bodies.size();
  }
  if (found_some && !fault.empty()) {
    const Eigen::Isometry3d& next =
        part < robot.size() ? robot.joints[part].placement : robot.flange;
    capsules.push_back({Vec3::Zero(), next.translation(), Joint().link_radius_m});
  }
  return groups.empty() ? "there is no <collision> element" : fault;
}

void give_shapes(UrdfArm& arm, const urdf::Link& root, const UrdfChain& chain,
                 const CheckedUrdf& checked, const std::string& path) {
  UrdfChain parts{&root};
  std::ranges::copy_if(chain, std::back_inserter(parts),
                       [](const auto* link) { return moves(*link); });
  for (int part = 0; part <= arm.robot.size(); ++part) {
    std::vector<std::vector<UrdfBody>> groups;
    add_carried_bodies(*parts[part], Eigen::Isometry3d::Identity(), part == 0, chain, checked,
                       groups);
    arm.why_shape_assumed.push_back(give_shapes(arm.robot, part, std::move(groups), path));
  }
}

double stated_limit(double limit) {
  return limit < 0 || limit >= largest_urdf_number ? unbounded : limit;
}

double stated_limit(const std::map<std::string, double>& limits, const std::string& joint) {
  return limits.contains(joint) ? stated_limit(limits.at(joint)) : unbounded;
}

Joint arm_joint(const urdf::Joint& source, const CheckedUrdf& checked) {
  Joint joint;
  joint.name = source.name;
  joint.axis = Vec3(source.axis.x, source.axis.y, source.axis.z).normalized();
  const urdf::JointLimits& limits = *source.limits;
  joint.kind = source.type == urdf::Joint::PRISMATIC ? JointKind::prismatic : JointKind::revolute;
  if (source.type != urdf::Joint::CONTINUOUS) {
    joint.lower_rad = limits.lower > -largest_urdf_number ? limits.lower : -unbounded;
    joint.upper_rad = limits.upper < largest_urdf_number ? limits.upper : unbounded;
  }
  joint.max_speed_rad_s = stated_limit(limits.velocity);
  joint.max_torque_nm = stated_limit(limits.effort);
  joint.max_acceleration_rad_s2 = stated_limit(checked.max_acceleration_rad_s2, source.name);
  joint.max_deceleration_rad_s2 = stated_limit(checked.max_deceleration_rad_s2, source.name);
  joint.max_jerk_rad_s3 = stated_limit(checked.max_jerk_rad_s3, source.name);
  if (checked.envelope_offset_rad_s.contains(source.name)) {
    joint.envelope_deceleration_rad_s2 = checked.envelope_deceleration_rad_s2.at(source.name);
    joint.envelope_offset_rad_s = checked.envelope_offset_rad_s.at(source.name);
  }
  joint.viscous_friction_nm_s = source.dynamics->damping;
  joint.coulomb_friction_nm = source.dynamics->friction;
  return joint;
}

Robot arm_along(const UrdfChain& chain, const CheckedUrdf& checked, const std::string& origin) {
  Robot robot;
  Eigen::Isometry3d from_last_joint = Eigen::Isometry3d::Identity();
  for (const urdf::Link* link : chain) {
    from_last_joint = from_last_joint * in_parent(*link);
    if (!moves(*link)) {
      continue;
    }
    if (!is_driven(*link)) {
      throw InputError(
          fmt::format("{}: joint \"{}\" must be revolute, continuous, prismatic or fixed, and "
                      "mimic no other, since it "
                      "lies between the root and the flange",
                      origin, excerpt(link->parent_joint->name)));
    }
    if (from_last_joint.translation().norm() > longest_link_m) {
      throw InputError(fmt::format(
          "{}: joint \"{}\" is {:.0f} m from the one before it; the unit is metres, not "
          "millimetres",
          origin, excerpt(link->parent_joint->name), from_last_joint.translation().norm()));
    }
    Joint& joint = robot.joints.emplace_back(arm_joint(*link->parent_joint, checked));
    joint.placement = from_last_joint;
    joint.link = carried_inertia(*link, chain);
    from_last_joint.setIdentity();
  }
  robot.flange = from_last_joint;
  return robot;
}

const urdf::Link* named_link(const urdf::ModelInterface& model, const std::string& name,
                             const std::string& origin) {
  if (const auto link = model.getLink(name)) {
    return link.get();
  }
  std::vector<std::string> names;
  for (const auto& link : model.links_) {
    names.push_back(link.first);
  }
  const auto near = nearest_word(name, names);
  throw InputError(fmt::format("{}: robot.flange_link \"{}\" is no link of this file{}", origin,
                               excerpt(name),
                               near ? "; did you mean " + excerpt(*near) + "?" : ""));
}

void add_fixed_links(const urdf::Link& link, std::vector<std::string>& names) {
  for (const auto& child : link.child_links) {
    if (!moves(*child)) {
      add_fixed_links(*child, names);
      names.push_back(child->name);
    }
  }
}

/// `path` is empty if the bytes come from no file.
UrdfArm parse_urdf_arm(std::string bytes, const std::string& origin, const std::string& path,
                       const std::string& flange_link) {
  const CheckedUrdf checked = check_urdf(decode_text(std::move(bytes), origin), origin);
  const urdf::ModelInterfaceSharedPtr model = urdf::parseURDF(checked.xml);
  if (!model) {
    throw InputError(origin + ": not a URDF file that urdfdom can read");
  }
  const urdf::Link* flange = flange_link.empty() ? find_flange(*model->getRoot(), origin)
                                                 : named_link(*model, flange_link, origin);
  const UrdfChain chain = chain_to(flange);
  UrdfArm arm{arm_along(chain, checked, origin)};
  if (arm.robot.size() < min_joints || arm.robot.size() > max_joints) {
    throw InputError(fmt::format(
        "{}: there are {} joints up to link \"{}\", but an arm needs {} to {}; if it ends at "
        "another link, name that in robot.flange_link",
        origin, arm.robot.size(), excerpt(flange->name), min_joints, max_joints));
  }
  arm.robot.name = model->getName();
  arm.robot.flange_link = flange->name;
  const urdf::Link* first = *std::find_if(chain.begin(), chain.end(),
                                          [](const urdf::Link* link) { return moves(*link); });
  arm.foot_m = (arm.robot.joints.front().placement * in_parent(*first).inverse()).translation();
  arm.flange_guessed = flange_link.empty() && flange_rank(flange->name) == 0;
  add_fixed_links(*flange, arm.links_past_flange);
  arm.unused_limits = checked.unused_limits;
  give_shapes(arm, *model->getRoot(), chain, checked, path);
  return arm;
}

}  // namespace

UrdfArm read_urdf_arm(const std::string& path, const std::string& flange_link) {
  return parse_urdf_arm(read_bytes(path, max_urdf_mib), path, path, flange_link);
}

Robot read_urdf(const std::string& path, const std::string& flange_link) {
  return read_urdf_arm(path, flange_link).robot;
}

Robot parse_urdf(std::string bytes, const std::string& origin, const std::string& flange_link) {
  return parse_urdf_arm(std::move(bytes), origin, "", flange_link).robot;
}

bool is_inertia(const Mat3& tensor) {
  const double scale = tensor.cwiseAbs().maxCoeff();
  if (scale < 1e-12) {
    return true;
  }
  // Sylvester's criterion, with room for moments that were rounded to a few digits.
  const Mat3 padded = tensor / scale + 1e-4 * Mat3::Identity();
  return padded.isApprox(padded.transpose(), 1e-9) && padded(0, 0) > 0 &&
         padded.topLeftCorner<2, 2>().determinant() > 0 && padded.determinant() > 0;
}

}  // namespace ttserve

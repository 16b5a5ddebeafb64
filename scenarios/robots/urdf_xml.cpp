#include "scenarios/robots/urdf_xml.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <pugixml.hpp>
#include <set>
#include <sstream>
#include <vector>

#include "scenarios/robots/unused_limits.hpp"
#include "scenarios/robots/urdf.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t max_urdf_links = 1000;

bool is_unexpanded(std::string_view value) {
  return value.find("${") < value.size() || value.find("$(") < value.size();
}

/// Copies links and joints to a new document, checking each value on its way.
class UrdfChecker {
 public:
  UrdfChecker(const std::string& text, const std::string& origin) : text_(text), origin_(origin) {}

  CheckedUrdf check() && {
    const pugi::xml_node robot = load();
    pugi::xml_document clean;
    pugi::xml_node copy = clean.append_child("robot");
    copy.append_attribute("name") = robot.attribute("name").empty() ? "robot" : name(robot).c_str();
    for (const pugi::xml_node link : robot.children("link")) {
      copy_link(link, copy.append_child("link"));
    }
    for (const pugi::xml_node joint : robot.children("joint")) {
      copy_joint(joint, copy.append_child("joint"));
    }
    check_one_root(robot);
    checked_.unused_limits = find_unused_limits(robot);
    std::ostringstream xml;
    clean.save(xml, "", pugi::format_raw);
    checked_.xml = xml.str();
    return std::move(checked_);
  }

 private:
  [[noreturn]] void fail_at(std::ptrdiff_t offset, const std::string& cause) const {
    const auto end = text_.begin() + std::clamp<std::ptrdiff_t>(offset, 0, text_.size());
    throw InputError(
        fmt::format("{}, line {}: {}", origin_, std::count(text_.begin(), end, '\n') + 1, cause));
  }

  [[noreturn]] void fail(pugi::xml_node node, const std::string& cause) const {
    pugi::xml_node owner = node;
    while (!owner.parent().empty() && owner.attribute("name").empty()) {
      owner = owner.parent();
    }
    const std::string whose =
        fmt::format("{} \"{}\": ", excerpt(owner.name()), excerpt(owner.attribute("name").value()));
    fail_at(node.offset_debug(), (owner.parent().empty() ? "" : whose) + cause);
  }

  [[noreturn]] void fail_as_xacro(pugi::xml_node node) const {
    fail_at(node.offset_debug(),
            "this is an unexpanded xacro file; expand it first: xacro FILE > robot.urdf");
  }

  pugi::xml_node load() {
    const pugi::xml_parse_result parsed = document_.load_buffer(
        text_.data(), text_.size(), pugi::parse_default | pugi::parse_wnorm_attribute,
        pugi::encoding_utf8);
    if (!parsed) {
      fail_at(parsed.offset,
              fmt::format("not a URDF file, or not valid XML: {}", parsed.description()));
    }
    const pugi::xml_node robot = document_.document_element();
    if (std::string_view(robot.name()) != "robot") {
      fail(robot,
           fmt::format("not a URDF file: it holds <{}>, not <robot>", excerpt(robot.name())));
    }
    const pugi::xml_node macro = robot.find_node(
        [](pugi::xml_node node) { return std::string_view(node.name()).starts_with("xacro:"); });
    if (!macro.empty()) {
      fail_as_xacro(macro);
    }
    return robot;
  }

  std::string value(pugi::xml_node node, const char* attribute) const {
    std::string text = node.attribute(attribute).value();
    if (is_unexpanded(text)) {
      fail_as_xacro(node);
    }
    if (text.empty()) {
      fail(node, fmt::format("<{}> needs a value for {}", node.name(), attribute));
    }
    for (auto twin = node.attribute(attribute).next_attribute(); !twin.empty();
         twin = twin.next_attribute()) {
      if (std::string_view(twin.name()) == attribute) {
        fail(node, fmt::format("<{}> gives {} twice", node.name(), attribute));
      }
    }
    return text;
  }

  [[nodiscard]] std::string name(pugi::xml_node node) const {
    std::string text = value(node, "name");
    if (!is_plain_line(text)) {
      fail(node, "a name must be UTF-8 without control characters");
    }
    return text;
  }

  pugi::xml_node child(pugi::xml_node parent, const char* tag, bool required = false) const {
    const pugi::xml_node found = parent.child(tag);
    if (required && found.empty()) {
      fail(parent, fmt::format("<{}> needs <{}>", parent.name(), tag));
    }
    if (!found.next_sibling(tag).empty()) {
      fail(found.next_sibling(tag), fmt::format("<{}> is given twice", tag));
    }
    return found;
  }

  std::vector<double> numbers(pugi::xml_node node, const char* attribute, std::size_t count) const {
    const std::string text = value(node, attribute);
    std::vector<double> found;
    std::istringstream words(text);
    for (std::string word; words >> word && found.size() <= count;) {
      found.push_back(parse_number(word).value_or(absent));
    }
    const bool limit = std::string_view(node.name()) == "limit";
    if (found.size() != count || !std::all_of(found.begin(), found.end(), [&](double number) {
          return limit ? !std::isnan(number) : std::abs(number) < largest_urdf_number;
        })) {
      fail(node,
           fmt::format("<{} {}=\"{}\"> must be {}{}", node.name(), excerpt(attribute),
                       excerpt(text), count == 1 ? "a finite number" : "3 finite numbers",
                       text.find(',') < text.size() ? ", with decimal points and no commas" : ""));
    }
    for (double& number : found) {
      number = std::clamp(number, -largest_urdf_number, largest_urdf_number);
    }
    return found;
  }

  double copy_number(pugi::xml_node from, const char* attribute, pugi::xml_node to,
                     bool may_be_negative = true) const {
    const double number = numbers(from, attribute, 1).front();
    if (number < 0 && !may_be_negative) {
      fail(from,
           fmt::format("<{} {}=\"{}\"> must not be negative", from.name(), attribute, number));
    }
    to.append_attribute(attribute) = fmt::format("{}", number).c_str();
    return number;
  }

  Vec3 copy_vector(pugi::xml_node from, const char* attribute, pugi::xml_node to) const {
    Vec3 vector(numbers(from, attribute, 3).data());
    to.append_attribute(attribute) =
        fmt::format("{} {} {}", vector.x(), vector.y(), vector.z()).c_str();
    return vector;
  }

  [[nodiscard]] pugi::xml_node origin_of(pugi::xml_node parent) const {
    const pugi::xml_node origin = child(parent, "origin");
    if (!origin.attribute("quat_xyzw").empty()) {
      fail(origin, "quat_xyzw is not read; give the rotation as rpy");
    }
    return origin;
  }

  void copy_origin(pugi::xml_node from, pugi::xml_node to) const {
    const pugi::xml_node origin = origin_of(from);
    const pugi::xml_node copy = to.append_child("origin");
    for (const char* attribute : {"xyz", "rpy"}) {
      if (!origin.attribute(attribute).empty()) {
        copy_vector(origin, attribute, copy);
      }
    }
  }

  void copy_link(pugi::xml_node link, pugi::xml_node copy) {
    copy.append_attribute("name") = name(link).c_str();
    if (!links_.insert(name(link)).second) {
      fail(link, "another link has this name");
    }
    if (links_.size() > max_urdf_links) {
      fail(link, fmt::format("more links than the limit of {}", max_urdf_links));
    }
    if (const pugi::xml_node inertial = child(link, "inertial")) {
      copy_inertial(inertial, copy.append_child("inertial"));
    }
    for (const pugi::xml_node collision : link.children("collision")) {
      UrdfBody& body = checked_.bodies[name(link)].emplace_back();
      try {
        read_body(collision, body);
      } catch (const InputError& error) {
        body.fault = error.what();
      }
    }
  }

  void read_body(pugi::xml_node collision, UrdfBody& body) const {
    const auto vector = [this](pugi::xml_node node, const char* attribute, double unset) {
      return node.attribute(attribute).empty() ? Vec3(Vec3::Constant(unset))
                                               : Vec3(numbers(node, attribute, 3).data());
    };
    const pugi::xml_node origin = origin_of(collision);
    const Vec3 rpy_rad = vector(origin, "rpy", 0);
    body.pose = Eigen::Translation3d(vector(origin, "xyz", 0)) *
                Eigen::AngleAxisd(rpy_rad.z(), Vec3::UnitZ()) *
                Eigen::AngleAxisd(rpy_rad.y(), Vec3::UnitY()) *
                Eigen::AngleAxisd(rpy_rad.x(), Vec3::UnitX());
    const pugi::xml_node shape = child(collision, "geometry", true).first_child();
    const std::string_view form = shape.name();
    if (form == "mesh") {
      body.mesh = value(shape, "filename");
      body.size = vector(shape, "scale", 1);  // A negative scale mirrors.
      return;
    }
    if (form == "box") {
      body.form = UrdfBody::Form::box;
      body.size = Vec3(numbers(shape, "size", 3).data());
    } else if (form == "sphere" || form == "cylinder") {
      const bool round = form == "sphere";
      body.form = round ? UrdfBody::Form::sphere : UrdfBody::Form::cylinder;
      body.size = {numbers(shape, "radius", 1)[0], round ? 0 : numbers(shape, "length", 1)[0], 0};
    } else {
      fail(collision, "<geometry> must hold a box, a cylinder, a sphere or a mesh");
    }
    if (body.size.minCoeff() < 0) {
      fail(shape, fmt::format("the size of a <{}> must not be negative", form));
    }
  }

  void copy_inertial(pugi::xml_node inertial, pugi::xml_node copy) const {
    copy_origin(inertial, copy);
    copy_number(child(inertial, "mass", true), "value", copy.append_child("mass"), false);
    const pugi::xml_node inertia = child(inertial, "inertia", true);
    const pugi::xml_node moments = copy.append_child("inertia");
    Mat3 tensor;
    for (int row = 0; row < 3; ++row) {
      for (int column = row; column < 3; ++column) {
        const std::string attribute{'i', "xyz"[row], "xyz"[column]};
        tensor(row, column) = tensor(column, row) =
            copy_number(inertia, attribute.c_str(), moments);
      }
    }
    if (!is_inertia(tensor)) {
      fail(inertia, "this inertia is negative about some axis");
    }
  }

  void copy_joint(pugi::xml_node joint, pugi::xml_node copy) {
    copy.append_attribute("name") = name(joint).c_str();
    if (!joints_.insert(name(joint)).second) {
      fail(joint, "another joint has this name");
    }
    const std::string type = value(joint, "type");
    const std::vector<std::string> types{"revolute",  "continuous", "fixed",
                                         "prismatic", "planar",     "floating"};
    if (std::find(types.begin(), types.end(), type) == types.end()) {
      fail(joint, fmt::format("its type must be one of {}, not {}", joined(types), excerpt(type)));
    }
    copy.append_attribute("type") = type.c_str();
    copy_origin(joint, copy);
    copy_ends(joint, copy);
    if (type == "revolute" || type == "continuous" || type == "prismatic") {
      copy_axis(joint, copy);
      copy_limit(child(joint, "limit"), name(joint), copy.append_child("limit"));
      copy_friction(child(joint, "dynamics"), copy.append_child("dynamics"));
      read_envelope(child(joint, "position_based_velocity_limits"), name(joint));
    }
    if (!joint.child("mimic").empty()) {
      copy.append_child("mimic").append_attribute("joint") = "another";
    }
  }

  void copy_ends(pugi::xml_node joint, pugi::xml_node copy) {
    std::vector<std::string> ends;
    for (const char* end : {"parent", "child"}) {
      const std::string& link = ends.emplace_back(value(child(joint, end, true), "link"));
      if (!links_.contains(link)) {
        fail(joint, fmt::format("its {}, \"{}\", is no link of this file", end, excerpt(link)));
      }
      copy.append_child(end).append_attribute("link") = link.c_str();
    }
    std::string root = ends[0];
    for (auto up = parents_.find(root); up != parents_.end(); up = parents_.find(root)) {
      root = up->second;
    }
    if (root == ends[1] || !parents_.emplace(ends[1], ends[0]).second) {
      fail(joint, "it closes a loop of links; the arm must be serial");
    }
  }

  void copy_axis(pugi::xml_node joint, pugi::xml_node copy) const {
    const pugi::xml_node axis = child(joint, "axis");
    if (!axis.empty() && copy_vector(axis, "xyz", copy.append_child("axis")).norm() < 1e-6) {
      fail(axis, "its axis has no length");
    }
  }

  /// A missing effort or velocity becomes -1, and a missing end of the range 0.
  void copy_limit(pugi::xml_node limit, const std::string& joint, pugi::xml_node copy) {
    for (const char* attribute : {"lower", "upper"}) {
      if (!limit.attribute(attribute).empty()) {
        copy_number(limit, attribute, copy);
      }
    }
    for (const char* attribute : {"effort", "velocity"}) {
      if (limit.attribute(attribute).empty()) {
        copy.append_attribute(attribute) = "-1";
      } else {
        copy_number(limit, attribute, copy);
      }
    }
    for (const auto& [attribute, limits] :
         {std::pair{"acceleration", &checked_.max_acceleration_rad_s2},
          {"drake:acceleration", &checked_.max_acceleration_rad_s2},
          {"deceleration", &checked_.max_deceleration_rad_s2},
          {"jerk", &checked_.max_jerk_rad_s3}}) {
      if (!limit.attribute(attribute).empty()) {
        const double number = numbers(limit, attribute, 1).front();
        double& kept = limits->try_emplace(joint, number).first->second;
        kept = kept > 0 && !(number > 0 && number < kept) ? kept : number;  // The lower of two.
      }
    }
  }

  void read_envelope(pugi::xml_node envelope, const std::string& joint) {
    if (envelope.empty()) {
      return;
    }
    const double deceleration_rad_s2 = numbers(envelope, "deceleration_limit", 1).front();
    const double offset_rad_s = numbers(envelope, "velocity_offset", 1).front();
    if (deceleration_rad_s2 <= 0 || offset_rad_s < 0) {
      fail(envelope,
           "deceleration_limit must be positive, and velocity_offset must not be negative");
    }
    checked_.envelope_deceleration_rad_s2[joint] = deceleration_rad_s2;
    checked_.envelope_offset_rad_s[joint] = offset_rad_s;
  }

  void copy_friction(pugi::xml_node dynamics, pugi::xml_node copy) const {
    for (const char* attribute : {"damping", "friction"}) {
      if (dynamics.attribute(attribute).empty()) {
        copy.append_attribute(attribute) = "0";
      } else {
        copy_number(dynamics, attribute, copy, false);
      }
    }
  }

  void check_one_root(pugi::xml_node robot) const {
    std::vector<std::string> roots;
    std::copy_if(links_.begin(), links_.end(), std::back_inserter(roots),
                 [&](const std::string& link) { return !parents_.contains(link); });
    if (roots.size() != 1) {
      fail(robot, roots.empty() ? "it has no links"
                                : "no joint connects these links: " + excerpt(joined(roots)));
    }
  }

  const std::string& text_;
  const std::string& origin_;
  pugi::xml_document document_;
  std::set<std::string> links_;
  std::set<std::string> joints_;
  std::map<std::string, std::string> parents_;  ///< By link.
  CheckedUrdf checked_;
};

}  // namespace

CheckedUrdf check_urdf(const std::string& text, const std::string& origin) {
  return UrdfChecker(text, origin).check();
}

}  // namespace ttserve

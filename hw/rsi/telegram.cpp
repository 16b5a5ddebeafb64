#include "hw/rsi/telegram.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace ttserve {
namespace {

constexpr std::string_view xml_spaces = " \t\r\n";
constexpr double widest_angle_deg = 3600;
/// A millionth of a degree per cycle squared is 0.001 rad/s², so rounding shakes nothing.
constexpr int correction_decimals = 6;

std::string_view without_spaces(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(xml_spaces), text.size()));
  return text.substr(0, text.find_last_not_of(xml_spaces) + 1);
}

template <class Number>
std::optional<Number> xml_number(std::string_view text) {
  text = without_spaces(text);
  if (text.starts_with('+') && !text.starts_with("+-")) {
    text.remove_prefix(1);
  }
  Number value{};
  const auto result = std::from_chars(text.begin(), text.end(), value);
  return result.ec == std::errc() && result.ptr == text.end() ? std::optional(value) : std::nullopt;
}

struct XmlTag {
  enum class Kind { opening, closing, empty };
  Kind kind = Kind::opening;
  std::string_view name;
  std::string_view attributes;
  std::string_view text_before;
};

/// Where the tag that starts `text` ends; a quoted '>' does not end it.
std::size_t tag_end(std::string_view text) {
  for (std::size_t at = 1; at < text.size() && text[at] != '<'; ++at) {
    if (text[at] == '>') {
      return at;
    }
    if (text[at] == '"' || text[at] == '\'') {
      at = std::min(text.find(text[at], at + 1), text.size());
    }
  }
  return std::string_view::npos;
}

/// Takes the next tag off `rest`, passing over declarations and comments.
std::optional<XmlTag> take_tag(std::string_view& rest) {
  XmlTag tag;
  std::size_t end = 0;
  for (bool skipped = true; skipped;) {
    const std::size_t start = rest.find('<');
    if (start == std::string_view::npos) {
      return std::nullopt;
    }
    tag.text_before = rest.substr(0, start);
    rest.remove_prefix(start);
    skipped = rest.starts_with("<!--") || rest.starts_with("<?");
    end = skipped ? rest.find(rest[1] == '!' ? "-->" : "?>", 2) : tag_end(rest);
    if (end == std::string_view::npos) {
      return std::nullopt;
    }
    tag.name = rest.substr(1, end - 1);
    rest.remove_prefix(rest.find('>', end) + 1);
  }
  if (tag.name.starts_with('/')) {
    tag.kind = XmlTag::Kind::closing;
    tag.name.remove_prefix(1);
  } else if (tag.name.ends_with('/')) {
    tag.kind = XmlTag::Kind::empty;
    tag.name.remove_suffix(1);
  }
  tag.attributes = tag.name.substr(std::min(tag.name.find_first_of(xml_spaces), tag.name.size()));
  tag.name.remove_suffix(tag.attributes.size());
  return tag;
}

/// The value of an attribute that is there exactly once, among well-formed ones.
std::optional<std::string_view> xml_attribute(std::string_view rest, std::string_view name) {
  std::optional<std::string_view> found;
  while (!(rest = without_spaces(rest)).empty()) {
    const std::size_t equals = rest.find('=');
    if (equals == std::string_view::npos) {
      return std::nullopt;
    }
    const bool wanted = without_spaces(rest.substr(0, equals)) == name;
    rest = without_spaces(rest.substr(equals + 1));
    const bool quoted = rest.starts_with('"') || rest.starts_with('\'');
    const std::size_t end = quoted ? rest.find(rest.front(), 1) : std::string_view::npos;
    if (end == std::string_view::npos || (wanted && found)) {
      return std::nullopt;
    }
    if (wanted) {
      found = rest.substr(1, end - 1);
    }
    rest.remove_prefix(end + 1);
  }
  return found;
}

constexpr std::array<std::string_view, rsi_axes> axis_names{"A1", "A2", "A3", "A4", "A5", "A6"};
constexpr std::array<std::string_view, rsi_axes> external_names{"E1", "E2", "E3", "E4", "E5", "E6"};

std::optional<JointVector> axis_angles_rad(std::string_view attributes) {
  JointVector q_rad(rsi_axes);
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const auto angle_deg =
        xml_number<double>(xml_attribute(attributes, axis_names[axis]).value_or(""));
    if (!angle_deg || !(std::abs(*angle_deg) <= widest_angle_deg)) {
      return std::nullopt;
    }
    q_rad[axis] = *angle_deg * rad_per_deg;
  }
  return q_rad;
}

/// Of the angle with the most decimals. No controller has fewer than one.
double resolution_rad(std::string_view attributes) {
  std::size_t decimals = 1;
  for (const std::string_view axis : axis_names) {
    std::string_view text = xml_attribute(attributes, axis).value_or("");
    if (const std::size_t point = text.find('.'); point != std::string_view::npos) {
      text.remove_prefix(point + 1);
      decimals = std::max(decimals, std::min(text.find_first_not_of("0123456789"), text.size()));
    }
  }
  return std::pow(0.1, decimals) * rad_per_deg;
}

std::optional<ExternalAxes> external_axes(std::string_view attributes) {
  ExternalAxes positions;
  for (int axis = 0; axis < rsi_axes; ++axis) {
    positions[axis] =
        xml_number<double>(xml_attribute(attributes, external_names[axis]).value_or("0"))
            .value_or(absent);
  }
  return positions.allFinite() ? std::optional(positions) : std::nullopt;
}

/// False if the element came before, or its value is not sound.
template <class Value>
bool set_once(std::optional<Value>& field, const std::optional<Value>& value) {
  const bool first = !field;
  field = value;
  return first && value;
}

/// Reads a child of the root, up to its end.
bool read_element(const XmlTag& start, std::string_view& rest, Telegram& telegram,
                  std::optional<std::uint64_t>& ipoc, std::optional<ExternalAxes>& programmed) {
  std::optional<XmlTag> last = start;
  int tags_inside = -1;
  for (int depth = start.kind == XmlTag::Kind::opening ? 1 : 0; depth > 0; ++tags_inside) {
    if (!(last = take_tag(rest))) {
      return false;
    }
    depth += static_cast<int>(last->kind == XmlTag::Kind::opening) -
             static_cast<int>(last->kind == XmlTag::Kind::closing);
  }
  if (last->name != start.name) {
    return false;
  }
  if (start.name == "IPOC") {
    return tags_inside == 0 && set_once(ipoc, xml_number<std::uint64_t>(last->text_before));
  }
  if (start.name == "Delay") {
    return set_once(telegram.late_packets,
                    xml_number<std::uint64_t>(xml_attribute(start.attributes, "D").value_or("")));
  }
  if (start.name == "EIPos" || start.name == "ESPos") {
    return set_once(start.name == "EIPos" ? telegram.external : programmed,
                    external_axes(start.attributes));
  }
  if (start.name == "AIPos") {
    telegram.resolution_rad = resolution_rad(start.attributes);
  }
  if (start.name == "AIPos" || start.name == "ASPos") {
    return set_once(start.name == "AIPos" ? telegram.measured_rad : telegram.uncorrected_rad,
                    axis_angles_rad(start.attributes));
  }
  return true;
}

/// Nothing if either is missing, or a rail is said to be kilometres long.
std::optional<JointVector> after_rails(const std::optional<ExternalAxes>& external, int rails,
                                       const std::optional<JointVector>& arm_rad) {
  constexpr double longest_rail_mm = 1e6;
  if (!external || !arm_rad || external->head(rails).cwiseAbs().maxCoeff() > longest_rail_mm) {
    return std::nullopt;
  }
  JointVector q_rad(rails + rsi_axes);
  q_rad << external->head(rails) / rsi_mm_per_m, *arm_rad;
  return q_rad;
}

/// Appends to a buffer that is large enough for any reply with angles of a few turns.
class ReplyWriter {
 public:
  explicit ReplyWriter(ReplyBuffer& buffer) : buffer_(&buffer), end_(buffer.data()) {}

  ReplyWriter& operator<<(std::string_view text) {
    end_ += text.copy(end_, buffer_->end() - end_);
    return *this;
  }

  ReplyWriter& operator<<(std::uint64_t count) {
    end_ = std::to_chars(end_, buffer_->end(), count).ptr;
    return *this;
  }

  ReplyWriter& operator<<(double angle_deg) {
    const double unsigned_zero = std::abs(angle_deg) <= 5e-7 ? 0 : angle_deg;
    end_ = std::to_chars(end_, buffer_->end(), unsigned_zero, std::chars_format::fixed,
                         correction_decimals)
               .ptr;
    return *this;
  }

  [[nodiscard]] std::string_view text() const { return {buffer_->data(), end_}; }

 private:
  ReplyBuffer* buffer_;
  char* end_;
};

}  // namespace

std::optional<Telegram> parse_telegram(std::string_view datagram, int rails) {
  const auto root = take_tag(datagram);
  if (!root || root->name != "Rob" || root->kind != XmlTag::Kind::opening) {
    return std::nullopt;
  }
  Telegram telegram;
  std::optional<std::uint64_t> ipoc;
  std::optional<ExternalAxes> programmed;
  std::optional<XmlTag> tag;
  while ((tag = take_tag(datagram)) && tag->kind != XmlTag::Kind::closing) {
    if (!read_element(*tag, datagram, telegram, ipoc, programmed)) {
      return std::nullopt;
    }
  }
  if (!tag || tag->name != "Rob" || !ipoc || datagram.find('<') != std::string_view::npos) {
    return std::nullopt;
  }
  telegram.ipoc = *ipoc;
  if (rails > 0) {
    telegram.measured_rad = after_rails(telegram.external, rails, telegram.measured_rad);
    if (programmed) {
      telegram.uncorrected_rad = after_rails(programmed, rails, telegram.uncorrected_rad);
    }
    if (telegram.external) {
      telegram.external->head(rails).setZero();
    }
  }
  return telegram;
}

std::string_view write_reply(const Reply& reply, Dialect dialect, ReplyBuffer& buffer) {
  ReplyWriter out(buffer);
  out << "<Sen Type=\"" << sensor_type(dialect) << "\">";
  if (dialect == Dialect::kuka) {
    out << "<Stop>" << (reply.stop ? "1" : "0") << "</Stop>";
  }
  const auto rails = reply.correction_rad.size() - rsi_axes;
  out << "<AK";
  for (int axis = 0; axis < rsi_axes; ++axis) {
    out << " " << axis_names[axis] << "=\"" << reply.correction_rad[rails + axis] / rad_per_deg
        << "\"";
  }
  out << "/>";
  if (rails > 0) {
    out << "<EK";
    for (int rail = 0; rail < rails; ++rail) {
      out << " " << external_names[rail] << "=\"" << reply.correction_rad[rail] * rsi_mm_per_m
          << "\"";
    }
    out << "/>";
  }
  if (reply.launcher) {
    out << "<Launch>" << (*reply.launcher ? "1" : "0") << "</Launch>";
  }
  out << "<IPOC>" << reply.ipoc << "</IPOC></Sen>";
  return out.text();
}

}  // namespace ttserve

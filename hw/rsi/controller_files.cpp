#include "hw/rsi/controller_files.hpp"

#include <fmt/format.h>

#include <pugixml.hpp>
#include <regex>
#include <sstream>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

std::string with_crlf(const std::string& text) {
  std::string converted;
  for (const char character : text) {
    converted += character == '\n' ? "\r\n" : std::string(1, character);
  }
  return converted;
}

pugi::xml_node add_signal(pugi::xml_node list, const std::string& tag, const char* type,
                          const std::string& index) {
  pugi::xml_node element = list.append_child("ELEMENT");
  element.append_attribute("TAG") = tag.c_str();
  element.append_attribute("TYPE") = type;
  element.append_attribute("INDX") = index.c_str();
  return element;
}

void add_sent_signals(pugi::xml_node list, const ControllerSettings& settings) {
  add_signal(list, "DEF_AIPos", "DOUBLE", "INTERNAL");
  add_signal(list, "DEF_ASPos", "DOUBLE", "INTERNAL");
  add_signal(list, "DEF_EIPos", "DOUBLE", "INTERNAL");
  if (settings.rails > 0) {
    add_signal(list, "DEF_ESPos", "DOUBLE", "INTERNAL");
  }
  add_signal(list, "DEF_Delay", "LONG", "INTERNAL");
  if (settings.launcher && settings.dialect == Dialect::kuka && settings.rails == 0) {
    // That context wires two signals into its ETHERNET object, and each needs an element.
    add_signal(list, "Digital.Out", "BOOL", "1");
    add_signal(list, "Digital.In", "BOOL", "2");
  }
}

// A lost reply must leave the corrections as they were, and the launcher off.
void add_received_signals(pugi::xml_node list, const ControllerSettings& settings) {
  int outputs = 0;
  const auto add = [&](const std::string& tag, const char* type, int hold_on) {
    add_signal(list, tag, type, std::to_string(++outputs)).append_attribute("HOLDON") = hold_on;
  };
  if (settings.dialect == Dialect::kuka) {
    add("Stop", "BOOL", 0);
  }
  for (int axis = 1; axis <= rsi_axes; ++axis) {
    add(fmt::format("AK.A{}", axis), "DOUBLE", 1);
  }
  for (int rail = 1; rail <= settings.rails; ++rail) {
    add(fmt::format("EK.E{}", rail), "DOUBLE", 1);
  }
  if (settings.launcher) {
    add("Launch", "BOOL", 0);
  }
}

std::string krl_checked(const std::string& call) {
  return fmt::format("  outcome = {}\n  ttserve_require(outcome)\n", call);
}

/// AXISCORR and AXISCORRMON measure from the pose in which RSI starts.
std::string krl_limits(int rails) {
  std::string lines = "  ; Let the corrections reach the software limit switches from here.\n";
  for (int index = 1; index <= rsi_axes + rails; ++index) {
    const bool external = index > rsi_axes;
    const std::string axis =
        external ? fmt::format("E{}", index - rsi_axes) : fmt::format("A{}", index);
    const auto set = [&](const char* object, const char* parameter, const std::string& value) {
      lines += krl_checked(fmt::format(R"(RSI_SetPublicPar(container, "{}", "{}{}", {}))", object,
                                       parameter, axis, value));
    };
    const char* correction = external ? "AxisCorrExt_1" : "AxisCorr_1";
    set(correction, "LowerLim", fmt::format("$SOFTN_END[{}] - $AXIS_ACT.{}", index, axis));
    set(correction, "UpperLim", fmt::format("$SOFTP_END[{}] - $AXIS_ACT.{}", index, axis));
    set("AxisCorrMon_1", "Max", fmt::format("$SOFTP_END[{0}] - $SOFTN_END[{0}]", index));
  }
  return lines;
}

/// The SDK's context for an external axis has E1 wired, and no digital output.
std::string edits_for_rails(const ControllerSettings& settings) {
  constexpr int first_rail_output = rsi_axes + 2;
  std::string edits;
  const auto wire = [&edits](int output, const std::string& to) {
    edits += fmt::format("{}wire output {} of Ethernet_1 to {}", edits.empty() ? "" : ", and ",
                         output, to);
  };
  for (int rail = 1; rail < settings.rails; ++rail) {
    wire(first_rail_output + rail, fmt::format("input {} of AxisCorrExt_1", rail + 1));
  }
  if (settings.launcher) {
    wire(first_rail_output + settings.rails,
         "a new Map2DigOut, with the launcher's output as its index");
  }
  return edits;
}

}  // namespace

KssVersion parse_kss_version(const std::string& text) {
  std::smatch parts;
  if (!std::regex_match(text, parts, std::regex(R"([Vv]?(\d{1,2})\.(\d{1,2})(\.\d{1,4}){0,2})"))) {
    throw InputError(fmt::format("--kss {}: expected a version such as 8.6", text));
  }
  return {std::stoi(parts[1]), std::stoi(parts[2])};
}

// RSI 4 came with KSS 8.5. It has one .rsix file for a context and adds that ending to the name;
// RSI 3 has three files, and needs the name with its .rsi.
RsiContext rsi_context(const ControllerSettings& settings) {
  const bool ros = settings.dialect == Dialect::ros;
  const KssVersion kss = settings.kss.value_or(KssVersion{8, ros ? 3 : 6});
  const auto refuse = [&kss](const char* why) {
    return InputError(fmt::format("KSS {}.{}: {}", kss.major, kss.minor, why));
  };
  if (kss.major != 8) {
    throw refuse(kss.major < 8 ? "a KR C2 has an older RSI, with another kind of KRL program"
                               : "these files are for KSS 8, on a KR C4 or C5");
  }
  const bool rsi_3 = kss < KssVersion{8, 5};
  if (ros) {
    const std::string to_edit =
        std::string(
            "widen the limits of AXISCORR and AXISCORRMON from ±90° to the joints' ranges") +
        (settings.rails > 0
             ? ", and wire the outputs of ETHERNET from 7 on, one for each rail, to an "
               "AXISCORREXT; its limits and those for E1 to E3 in AXISCORRMON must span the rails"
             : "") +
        (settings.launcher
             ? fmt::format(", and wire output {} of ETHERNET to a MAP2DIGOUT", 7 + settings.rails)
             : "");
    if (rsi_3) {
      return {"ros_rsi.rsi",
              "ros_rsi.rsi and its two companions, from kuka_rsi_hw_interface/krl/KR_C4 in "
              "ros-industrial/kuka_experimental",
              to_edit};
    }
    return {"ros_rsi", "ros_rsi.rsix, from pull request 155 of ros-industrial/kuka_experimental",
            to_edit};
  }
  if (rsi_3 && settings.rails > 0) {
    throw refuse("the SDK's context for it has no external axis: use --dialect ros, and wire one");
  }
  if (rsi_3 && settings.launcher) {
    throw refuse(
        "the SDK's context for it has no digital output for a launcher: use --dialect ros, and "
        "wire one");
  }
  if (rsi_3) {
    return {"rsi_joint_pos.rsi",
            "rsi_joint_pos.rsi and its two companions, from krc_setup/kss_under_8.5 in "
            "kroshu/kuka-external-control-sdk, whose authors have not tested them for long",
            "", true};
  }
  if (kss < KssVersion{8, 6}) {
    throw refuse(
        "the SDK's contexts are known to work from 8.6, and are reported to fail on 8.5: use "
        "--dialect ros");
  }
  if (settings.rails > 0) {
    return {"rsi_ext_axis_example",
            "rsi_ext_axis_example.rsix, from krc_setup/kss in kroshu/kuka-external-control-sdk",
            edits_for_rails(settings), true};
  }
  const std::string name = settings.launcher ? "rsi_gpio_joint_pos" : "rsi_joint_pos";
  return {name, name + ".rsix, from krc_setup/kss in kroshu/kuka-external-control-sdk",
          settings.launcher ? "set the index of Map2DigOut to the launcher's output" : "", true};
}

ControllerFile ethernet_xml(const ControllerSettings& settings) {
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("ROOT");
  pugi::xml_node config = root.append_child("CONFIG");
  config.append_child("IP_NUMBER").text() = settings.computer.address_text().c_str();
  config.append_child("PORT").text() = settings.computer.port;
  config.append_child("SENTYPE").text() = std::string(sensor_type(settings.dialect)).c_str();
  config.append_child("ONLYSEND").text() = "FALSE";
  add_sent_signals(root.append_child("SEND").append_child("ELEMENTS"), settings);
  add_received_signals(root.append_child("RECEIVE").append_child("ELEMENTS"), settings);

  std::ostringstream text;
  document.save(text, "  ", pugi::format_indent | pugi::format_no_declaration);
  const char* kuka_name = settings.launcher ? "rsi_gpio_ethernet.xml" : "rsi_ethernet.xml";
  if (settings.rails > 0) {
    kuka_name = "rsi_ext_axis_ethernet.xml";
  }
  return {settings.dialect == Dialect::kuka ? kuka_name : "ros_rsi_ethernet.xml",
          with_crlf(text.str())};
}

ControllerFile krl_program(const ControllerSettings& settings) {
  const RsiContext context = rsi_context(settings);
  std::string text = fmt::format(
      "&ACCESS RVP\n"
      "DEF ttserve()\n"
      "  ; Hands the arm to ttserve replay at {}, in cycles of {} ms.\n"
      "  ; Start ttserve first. It moves the arm from wherever it stands.\n"
      "  DECL INT outcome, container\n\n"
      "  GLOBAL INTERRUPT DECL 3 WHEN $STOPMESS == TRUE DO IR_STOPM()\n"
      "  INTERRUPT ON 3\n"
      "  BAS(#INITMOV, 0)\n\n"
      "  ; A program must begin with a motion. This one goes nowhere.\n"
      "  PTP $AXIS_ACT\n\n",
      settings.computer.text(), settings.cycle_ms);
  text += krl_checked(fmt::format(R"(RSI_CREATE("{}", container, TRUE))", context.name));
  text += "\n";
  text +=
      context.sets_limits
          ? krl_limits(settings.rails)
          : "  ; This context holds the limits of AXISCORR and AXISCORRMON: widen them there.\n";
  text += "\n";
  text += krl_checked(
      fmt::format("RSI_ON(#ABSOLUTE, {})", settings.cycle_ms == 4 ? "#IPO_FAST" : "#IPO"));
  text += "  RSI_MOVECORR()\n";
  text += krl_checked("RSI_OFF()");
  text += krl_checked("RSI_DELETE(container)");
  text +=
      "END\n\n"
      "; Goes no further after a call that failed, however often Start is pressed.\n"
      "DEF ttserve_require(outcome:IN)\n"
      "  DECL INT outcome\n"
      "  WHILE outcome <> RSIOK\n"
      "    HALT\n"
      "  ENDWHILE\n"
      "END\n";
  return {"ttserve.src", with_crlf(text)};
}

}  // namespace ttserve

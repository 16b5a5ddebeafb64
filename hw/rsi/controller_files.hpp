#pragma once

#include <optional>
#include <string>
#include <utility>

#include "hw/rsi/endpoint.hpp"
#include "hw/rsi/telegram.hpp"

namespace ttserve {

/// The KUKA System Software's version, which decides that of RSI.
struct KssVersion {
  int major = 8;
  int minor = 6;

  bool operator<(const KssVersion& other) const {
    return std::pair(major, minor) < std::pair(other.major, other.minor);
  }
};

/// Reads "8.6", or "8.6.5". Throws InputError.
KssVersion parse_kss_version(const std::string& text);

struct ControllerSettings {
  Dialect dialect = Dialect::kuka;
  Endpoint computer;  ///< Where ttserve listens.
  int cycle_ms = 4;
  bool launcher = false;
  /// By default one that the dialect's own project is written for: 8.6, or 8.3 for ROS.
  std::optional<KssVersion> kss;
  int rails = 0;  ///< External axes, from E1 on, that are corrected too.
};

struct ControllerFile {
  std::string name;
  std::string text;  ///< ASCII with CRLF, as the controller's Windows has it.
};

/// The RSI context that the files are written for. It comes from the dialect's own project.
struct RsiContext {
  std::string name;          ///< As RSI_CREATE takes it.
  std::string source;        ///< Its files, and where to get them.
  std::string to_edit;       ///< What must be changed in it; empty if nothing.
  bool sets_limits = false;  ///< The KRL program can set those of AXISCORR.
};

/// Throws InputError, with what to do instead, where no context is known to work.
RsiContext rsi_context(const ControllerSettings& settings);

/// The configuration of the context's ETHERNET object, under the name that the context asks for.
ControllerFile ethernet_xml(const ControllerSettings& settings);

/// The program that hands the arm to RSI, where it stands. Throws as `rsi_context` does.
ControllerFile krl_program(const ControllerSettings& settings);

}  // namespace ttserve

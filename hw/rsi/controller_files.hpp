#pragma once

#include <string>

#include "hw/rsi/endpoint.hpp"
#include "hw/rsi/telegram.hpp"

namespace ttserve {

struct ControllerSettings {
  Dialect dialect = Dialect::kuka;
  Endpoint computer;  ///< Where ttserve listens.
  int cycle_ms = 4;
  bool launcher = false;
};

struct ControllerFile {
  std::string name;
  std::string text;  ///< ASCII with CRLF, as the controller's Windows has it.
};

/// The RSI context that the files are written for. It comes with the dialect's own project.
std::string context_name(const ControllerSettings& settings);

/// The configuration of the context's ETHERNET object, under the name that the context asks for.
ControllerFile ethernet_xml(const ControllerSettings& settings);

/// The program that hands the arm to RSI, where it stands.
ControllerFile krl_program(const ControllerSettings& settings);

}  // namespace ttserve

#pragma once

#include <memory>
#include <string>

#include "hw/tracking/gate.hpp"

namespace ttserve {

/// One serve as it is about to be played, in the cell as that is believed to be.
struct AimedServe {
  std::shared_ptr<const PlanSetup> model;
  /// Its motion is the commands, and its toss the one that is expected. Its landing and spin are
  /// always the stored plan's.
  Plan plan;
  Launch launch;  ///< Of that toss.
  bool anew = false;
  std::string refusal;     ///< Why not, where that was tried.
  double deviation_m = 0;  ///< From the stored commands.

  [[nodiscard]] const Motion& commands() const { return plan.arm->plan.motion; }
  /// The model, for motions of the commands' shape.
  [[nodiscard]] PlanSetup setup() const;
};

/// The stored commands, for the toss that the model's launcher makes of the stored setting.
AimedServe aimed_as_stored(const Playlist& playlist, const ChosenServe& stored,
                           std::shared_ptr<const PlanSetup> model);

/// The least change of the stored motion with which, in the model, that toss meets the middle of
/// the blade and lands as stored. It passes the preflight there, is shaped for the drives, and then
/// passes the gate. Failing that, the answer is the stored commands and the refusal.
AimedServe aimed_anew(const Playlist& playlist, const ChosenServe& stored,
                      std::shared_ptr<const PlanSetup> model, CommandGate& gate);

}  // namespace ttserve

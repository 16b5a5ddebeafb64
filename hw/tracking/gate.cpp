#include "hw/tracking/gate.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/clearance.hpp"
#include "solvers/correction/deviation.hpp"

namespace ttserve {
namespace {

constexpr double same_command_rad = 1e-9;
constexpr double same_end_rad = 1e-6;

/// Two parabolas with the same angle and speed at both ends are one.
bool agree_until(const Motion& one, const Motion& other, double until_s) {
  const auto agree_at = [&](double time_s) {
    const JointState here = one.at(std::min(time_s, until_s));
    const JointState there = other.at(std::min(time_s, until_s));
    return (here.q_rad - there.q_rad).norm() + (here.dq_rad_s - there.dq_rad_s).norm() <=
           same_command_rad;
  };
  return std::all_of(one.time_s.begin(), one.time_s.end(), agree_at) &&
         std::all_of(other.time_s.begin(), other.time_s.end(), agree_at);
}

}  // namespace

CommandGate::CommandGate(const Playlist& playlist)
    : playlist_(&playlist), referee_(playlist.cell_of(playlist.serves.front())) {}

CommandGate::Passage CommandGate::check(const ChosenServe& stored, const Motion& commands,
                                        const Motion& running, double same_until_s, double sent_s) {
  const PlanSetup& setup = playlist_->setup;
  referee_.set_launcher(
      launcher_for(setup, playlist_->planned ? *playlist_->planned : setup, stored.plan));
  if (!referee_.check(commands).empty()) {
    return {"the referee finds a limit or a clearance of the stated cell broken"};
  }
  const Motion& watched = stored.commands();
  if (!agree_until(commands, running, std::max(same_until_s, 0.0)) ||
      !((commands.q_rad.rightCols<1>() - watched.q_rad.rightCols<1>()).norm() <= same_end_rad)) {
    return {"the commands do not go on from the running ones to the same end"};
  }
  // The commands fall between the referee's instants, where a clearance may be a little narrower.
  if (std::isfinite(sent_s)) {
    const ClearanceModel clearance(referee_.arm(), playlist_->surroundings_of(stored));
    const auto first = static_cast<int>(std::ceil((same_until_s - sent_s) / controller_cycle_s));
    for (int cycle = first; sent_s + cycle * controller_cycle_s < commands.duration_s(); ++cycle) {
      const JointVector q_rad = commands.at(sent_s + cycle * controller_cycle_s).q_rad;
      if (clearance.first_too_close(clearance.pose(q_rad, std::nullopt))) {
        return {"a command would break a clearance of the stated cell"};
      }
    }
  }
  // A brake slows the motion along its path, so the arm must be able to stand anywhere on it.
  for (const double time_s : check_times_s(commands)) {
    if (time_s >= same_until_s &&
        joint_too_heavy_to_hold(referee_.arm(), referee_.cell().margins.torque_fraction,
                                commands.at(time_s).q_rad)) {
      return {"the arm could not stand still everywhere on the way"};
    }
  }
  const double deviation_m =
      largest_deviation_m(referee_.arm(), setup.clearances.blade_radius_m, commands, watched);
  return {deviation_m <= playlist_->options.tracking->max_deviation_m
              ? ""
              : "the arm would stray farther from the stored motion than --max-correction-mm",
          deviation_m};
}

}  // namespace ttserve

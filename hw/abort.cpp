#include "hw/abort.hpp"

#include <fmt/format.h>

#include <cmath>

#include "hw/diagnosis.hpp"
#include "hw/rsi/kuka_robot.hpp"

namespace ttserve {
namespace {

/// In degrees or, for a joint that slides, in millimetres.
std::string travel_in_words(const Joint& joint, double travel_rad, int decimals) {
  return joint.slides() ? fmt::format("{:.{}f} mm", 1e3 * travel_rad + 0.0, decimals - 1)
                        : fmt::format("{:.{}f}°", travel_rad / rad_per_deg + 0.0, decimals);
}

std::string pose_in_words(const Robot& robot, const JointVector& q_rad) {
  const int rails = rails_of(robot);
  std::string words;
  for (const double angle_rad : q_rad.tail(q_rad.size() - rails)) {
    words += fmt::format("{}{:.1f}", words.empty() ? "(" : ", ", angle_rad / rad_per_deg);
  }
  words += ")°";
  for (int rail = 0; rail < rails; ++rail) {
    words += fmt::format(" with E{} at {}", rail + 1,
                         travel_in_words(robot.joints[rail], q_rad[rail], 1));
  }
  return words;
}

std::string refused_approach(const Abort& abort, const Playlist& playlist) {
  const ChosenServe& serve = playlist.serves[abort.serve];
  const ArmModel arm(playlist.setup.robot);
  const std::string why =
      abort.cause == AbortCause::approach_too_heavy
          ? arm.joint(abort.joint).name + " cannot hold the load within arm.margins.torque_fraction"
          : collision_at(arm, playlist.surroundings_of(serve), abort.pose_rad)
                .value_or("the arm is too close to something");
  return fmt::format("the way to the start is not clear: at {}, {}. Jog the arm to about {}",
                     pose_in_words(playlist.setup.robot.robot, abort.pose_rad), why,
                     pose_in_words(playlist.setup.robot.robot, serve.motion().q_rad.col(0)));
}

constexpr const char* hold_on_advice =
    "the correction falls to zero without a reply: every AK or EK element of the ethernet XML "
    "needs "
    "HOLDON=\"1\"";

std::string not_following(const Abort& abort, const Joint& joint, const Recording& recording,
                          const JointVector& origin_rad) {
  const double angle_rad = abort.pose_rad[abort.joint];
  const Straying straying = how_it_strayed(recording, origin_rad, abort.joint, angle_rad);
  const char* cause =
      "No lag or clamp explains that: look for other corrections in the context, and for motions "
      "in the KRL program";
  if (straying == Straying::clamped) {
    cause = joint.slides() ? "It went no further, so the limits of AXISCORREXT are clamping it (±5 "
                             "mm unless they are set)"
                           : "It went no further, so the limits of AXISCORR are clamping it (±5° "
                             "unless they are set)";
  } else if (straying == Straying::late) {
    cause = "It got there later, so the arm lags by more than --lag-ms allows for";
  }
  return fmt::format(
      "following error: {} is {} from {}, having moved {} since RSI began. {}", joint.name,
      travel_in_words(joint, abort.amount, 2),
      abort.cause == AbortCause::not_at_start ? "the start of the serve" : "its command",
      travel_in_words(joint, angle_rad - origin_rad[abort.joint], 1), cause);
}

std::string failed_probe(const Abort& abort, const Joint& joint) {
  constexpr double least_share = 0.25;
  const double share = abort.amount / abort.told_rad;
  const char* cause = "The context scales the corrections, or something else moves the arm";
  if (abort.told_rad == 0) {
    cause =
        "Either the INDX of an AK element in the ethernet XML leads to another input of AXISCORR, "
        "or something else moves the arm: a POSCORR, or a motion in the KRL program";
  } else if (share < -least_share) {
    cause = "That is the wrong direction: the context changes the sign of its correction";
  } else if (share < least_share && joint.slides()) {
    cause =
        "Its correction does not arrive: check its EK element, the wiring and limits of "
        "AXISCORREXT, and that the rail is the controller's external axis of that number";
  } else if (share < least_share) {
    cause =
        "Its correction does not arrive: check its AK element, the wiring and limits of AXISCORR, "
        "that ONLYSEND is FALSE, and that the KRL program has reached RSI_MOVECORR";
  }
  return fmt::format("the probe told {} to move by {}, and it moved by {}. {}", joint.name,
                     travel_in_words(joint, abort.told_rad, 3),
                     travel_in_words(joint, abort.amount, 3), cause);
}

std::string dropped_replies(const Abort& abort, const Recording& recording) {
  const std::size_t accepted = replies_accepted(recording);
  if (accepted == 0) {
    return fmt::format(
        "the controller dropped all {:g} replies (its Delay climbs every cycle). The likely cause "
        "is a SENTYPE mismatch: --dialect and --launcher must agree with its ethernet XML. If they "
        "do, this computer answers too late",
        abort.amount);
  }
  return fmt::format(
      "{:g} replies in a row were late or lost, though the controller took {} others. Look at "
      "this computer's load and real-time priority, and at the network",
      abort.amount, accepted);
}

/// Whether a correction that is not held could have ended a replay in this way.
bool may_follow_a_leap(AbortCause cause) {
  return cause == AbortCause::following_error || cause == AbortCause::not_at_start ||
         cause == AbortCause::probe_failed || cause == AbortCause::replies_dropped ||
         cause == AbortCause::stalled || cause == AbortCause::silent;
}

}  // namespace

std::string describe(const Abort& abort, const Playlist& playlist, const Recording& recording,
                     const JointVector& origin_rad) {
  if (may_follow_a_leap(abort.cause) && leapt_after_a_late_reply(recording, origin_rad)) {
    return fmt::format("after a missed reply the arm leapt towards where RSI began, so {}",
                       hold_on_advice);
  }
  const Joint& joint = playlist.setup.robot.robot.joints[abort.joint];
  const bool on_rails = rails_of(playlist.setup.robot.robot) > 0;
  switch (abort.cause) {
    case AbortCause::interrupted:
      return "interrupted";
    case AbortCause::no_controller:
      return fmt::format(
          "no telegram came within {:g} s: start the KRL program, and check IP_NUMBER and PORT in "
          "its ethernet XML",
          abort.amount);
    case AbortCause::already_corrected:
      return fmt::format(
          "the controller is in an earlier RSI connection, with {} corrected by {}, and was "
          "not answered: reset the KRL program, and start it after ttserve",
          joint.name, travel_in_words(joint, abort.amount, 1));
    case AbortCause::no_pose:
      return on_rails ? "the telegrams hold no AIPos or no EIPos: the ethernet XML must send "
                        "DEF_AIPos and DEF_EIPos"
                      : "the telegrams hold no AIPos: the ethernet XML must send DEF_AIPos";
    case AbortCause::no_guards:
      return fmt::format(
          "the telegrams hold no ASPos{} or no Delay, without which the arm could leap: the "
          "ethernet XML must send DEF_ASPos{} and DEF_Delay",
          on_rails ? ", no ESPos" : "", on_rails ? ", DEF_ESPos" : "");
    case AbortCause::unsettled:
      return "the connection never settled: the arm is moving, or replies keep being late";
    case AbortCause::unknown_cycle:
      return fmt::format("IPOC grows by {:g} per telegram, where 1, 4 or 12 is known",
                         abort.amount);
    case AbortCause::cycle_mismatch:
      return fmt::format(
          "the controller's cycle is {:g} ms, not what --cycle-ms says: see RSI_ON in the KRL "
          "program",
          1e3 * abort.amount);
    case AbortCause::replies_dropped:
      return dropped_replies(abort, recording);
    case AbortCause::stalled:
      return fmt::format(
          "the telegrams stopped for {:.0f} ms and then resumed; the motion was not continued",
          1e3 * abort.amount);
    case AbortCause::silent:
      return "the telegrams stopped: see the pendant for why the controller ended RSI";
    case AbortCause::restarted:
      return "the controller began a new connection, so the old motion was abandoned";
    case AbortCause::out_of_range:
      return fmt::format("{} is at {}, outside its range in the scenario: is this that robot?",
                         joint.name, travel_in_words(joint, abort.pose_rad[abort.joint], 1));
    case AbortCause::approach_blocked:
    case AbortCause::approach_too_heavy:
      return refused_approach(abort, playlist);
    case AbortCause::following_error:
    case AbortCause::not_at_start:
      return not_following(abort, joint, recording, origin_rad);
    case AbortCause::corrections_add_up:
      return fmt::format(
          "the controller adds up its corrections: the probe left {} {} from where it began, "
          "at rest. The KRL program has RSI_ON(#RELATIVE), or the context an integrator; ttserve "
          "needs #ABSOLUTE, as ttserve controller writes it",
          joint.name, travel_in_words(joint, std::abs(abort.amount), 2));
    case AbortCause::probe_failed:
      return failed_probe(abort, joint);
    case AbortCause::not_held:
      return fmt::format(
          "the probe withheld its replies for a moment, and the {}: most likely {}. Else raise "
          "the Timeout of the ETHERNET object",
          std::isnan(abort.told_rad) ? "controller stopped" : "arm moved", hold_on_advice);
    case AbortCause::external_axis_moved:
      return fmt::format(
          "the external axis E{} (EIPos) moved by {:.2f} mm or degrees, and is not in the model. "
          "The clearances and the "
          "serve hold only while robot and cell stand still",
          abort.joint + 1, abort.amount);
    case AbortCause::program_moved:
      return fmt::format(
          "the KRL program itself moved {} by {} ({}), and ttserve cannot hold the arm "
          "against that: between RSI_ON and RSI_OFF it must have RSI_MOVECORR and no other motion",
          joint.name, travel_in_words(joint, abort.amount, 2), joint.slides() ? "ESPos" : "ASPos");
  }
  return {};
}

}  // namespace ttserve

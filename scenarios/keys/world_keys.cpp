#include "scenarios/keys/scenario_keys.hpp"
#include "sim/ball/air/air_effects.hpp"

namespace ttserve {
namespace {

struct Rubber {
  const char* id;
  const char* name;
  Racket constants;
};

// Measured by Thomas Gossard: gossardt/tt_rackets (MIT).
const std::array<Rubber, 6> rubbers{{
    {"01", "offensive-2.1", Racket{}},
    {"02", "offensive-1.8", {0.85852668, 0.017581417, 1.8832439e-3, 1.5171789e-5}},
    {"03", "defensive-2.1", {0.88561455, 0.023409582, 1.9700633e-3, 2.2978036e-5}},
    {"04", "defensive-1.8", {0.81310656, 0.017944046, 1.8840398e-3, 1.5371481e-5}},
    {"08", "short-pips", {0.86620, 0.016311, 1.96772e-3, 2.1951e-5}},
    {"09", "allround-2.1", {0.88442881, 0.019232049, 1.9590403e-3, 2.0892639e-5}},
}};

void rubber_key(Keys& keys, Racket& racket) {
  std::vector<std::string> names;
  for (const Rubber& rubber : rubbers) {
    names.insert(names.end(), {rubber.id, rubber.name});
  }
  const auto choose = [&racket](std::size_t index) {
    const std::optional<double> grip = racket.grip;
    racket = rubbers[index / 2].constants;
    racket.grip = grip;
  };
  keys.one_of("rubber", names, 0, choose,
              "Sets the next four keys to a racket of gossardt/tt_rackets, by its number or the "
              "name after it (blade and sponge in mm). The defaults are those of 01.")
      .write = nullptr;
}

}  // namespace

void ball_keys(Keys& keys, Ball& ball) {
  keys.add("mass_kg", ball.mass_kg, between(0.0005, 0.1), "The ball's mass.");
  keys.add("radius_m", ball.radius_m, between(0.005, 0.1), "The ball's radius.");
  keys.add("gravity_m_s2", ball.gravity_m_s2, between(0.1, 100), "The acceleration of gravity.");
  keys.add("drag_kg_m", ball.drag_kg_m, between(0, 0.05),
           "k_d: the drag force is this times the squared speed.");
  keys.add("magnus_kg", ball.magnus_kg, between(0, 0.001),
           "k_m: the lift of a spinning ball is this times its spin in rad/s times its speed.");
  for_each_air_effect(ball, [&keys](auto effect, double& strength) {
    const AirEffectKey& key = effect.key;
    keys.add(key.name, strength, between(key.lowest, key.highest), key.help);
  });
}

void table_keys(Keys& keys, Table& table) {
  keys.add("length_m", table.length_m, between(0.5, 10), "The table's length, along y.");
  keys.add("width_m", table.width_m, between(0.2, 10), "The table's width, along x.");
  keys.add("height_m", table.height_m, between(0, 3), "The height of the surface above the floor.");
  keys.add("net_height_m", table.net_height_m, between(0, 1),
           "The net's height above the surface.");
  keys.add("net_overhang_m", table.net_overhang_m, between(0, 1),
           "How far the net reaches past each side line.");
  keys.add("friction", table.friction, between(0, 2),
           "The coefficient of sliding friction between ball and table.");
  keys.add("restitution", table.restitution, positive_up_to(1),
           "e0: the share of its normal speed that a slow ball keeps in a bounce.");
  keys.add("restitution_knee_m_s", table.restitution_knee_m_s, between(0, 50),
           "v_lim: the normal speed at which restitution starts to fall.");
  keys.add("restitution_slope_s_m", table.restitution_slope_s_m, within(0.5),
           "s_e: the change of restitution per m/s above that speed.");
  keys.add("restitution_sharpness_s_m", table.restitution_sharpness_s_m, between(0, 100),
           "lambda: how abruptly that fall sets in.");
}

void racket_keys(Keys& keys, Racket& racket) {
  rubber_key(keys, racket);
  keys.add("restitution", racket.restitution, positive_up_to(1),
           "e0: the share of its normal speed that a slow ball keeps off the rubber.");
  keys.add("restitution_drop_s_m", racket.restitution_drop_s_m, within(0.5),
           "e1: how much that share drops per m/s of normal speed.");
  keys.add("tangential_kg", racket.tangential_kg, between(0, 0.1),
           "k0: the impulse along the rubber per m/s at which the ball slips on it.");
  keys.add("tangential_drop_kg_s_m", racket.tangential_drop_kg_s_m, within(0.01),
           "k1: how much k0 drops per m/s of slip.");
  keys.add("grip", racket.grip, positive_up_to(1000),
           "Greatest tangential impulse per unit of normal impulse. Plans keep within it, and "
           "beyond it a ball slides. The default is an assumption; null sets no limit.");
  keys.interval("measured_speeds_m_s", racket.measured_speeds_m_s, between(0, 100),
                "The impact speeds at which these constants were measured. A stroke outside them "
                "is marked as extrapolated.");
}

void toss_keys(Keys& keys, Toss& toss) {
  keys.add("launch_height_m", toss.launch_height_m, within(3),
           "The height of the ball's centre above the table when it is tossed.");
  keys.add("fall_m", toss.fall_m, between(0, 5),
           "How far the ball falls from its apex to the hit. At 0 the ball is struck at rest, as "
           "in the paper.")
      .then([&toss] {
        toss.launch_speed_m_s.reset();
        toss.apex_m.reset();
      });
  keys.add("launch_speed_m_s", toss.launch_speed_m_s, between(0, 20),
           "Sets the apex, in place of `fall_m`.")
      .then([&toss] {
        if (toss.launch_speed_m_s) {
          toss.apex_m.reset();
        }
      });
  keys.interval("apex_m", toss.apex_m, between(0, 5),
                "The joint planner chooses the apex between these heights above the table. Giving "
                "one of the two keys before this later fixes the toss again.");
  keys.add(
      "min_time_s", toss.min_time_s, between(0, 3),
      "The joint planner chooses a toss that takes at least so long from the launch to the hit, "
      "so that a camera can see it in time for a correction.");
}

}  // namespace ttserve

#include <fmt/format.h>

#include "scenarios/keys/scenario_keys.hpp"
#include "solvers/stroke/transcriptions.hpp"
#include "task/constraint.hpp"

namespace ttserve {
namespace {

void serve_weights_keys(Keys& keys, ServeWeights& weights) {
  constexpr Range weight = between(0, 1e9);
  keys.add("racket_speed", weights.racket_speed, weight,
           "The cost per (m/s)² of the racket's speed.");
  keys.add("spin", weights.spin, weight, "The cost per rps² of spin error.");
  keys.add("landing", weights.landing, weight, "The cost per m² of landing error.");
  keys.add("time", weights.time, weight, "The cost per second of flight.");
}

void tolerance_keys(Keys& keys, RequestTolerance& tolerance) {
  keys.add("landing_m", tolerance.landing_m, positive_up_to(5),
           "How far from the target the ball may land.");
  keys.add("spin_rps", tolerance.spin_rps, positive_up_to(1000),
           "How far the spin may be from that asked for.");
  keys.add("spin_fraction", tolerance.spin_fraction, between(0, 10),
           "The same as a share of the spin asked for. The larger of the two counts.");
}

void form_keys(Keys& keys, GoodForm& form) {
  keys.add("max_height_m", form.max_height_m, positive_up_to(10),
           "The highest that the ball's centre rises between the two bounces.");
  keys.add("max_time_s", form.max_time_s, positive_up_to(20),
           "The longest time from the hit to the landing.");
  keys.add("max_apex_m", form.max_apex_m, positive_up_to(10), "The highest toss, above the table.");
  keys.add("min_racket_speed_m_s", form.min_racket_speed_m_s, between(0, 100),
           "The slowest stroke.");
}

void budget_keys(Keys& keys, SearchBudget& budget) {
  keys.add("iterations", budget.iterations, between(1, 1e9),
           "The most iterations of the optimiser for one request. Null sets no limit.");
  keys.add("time_s", budget.time_s, positive_up_to(3600),
           "The most time for one request. With it, the answer depends on the machine.");
}

void racket_speed_key(Keys& keys, double& speed_m_s) {
  constexpr Range speed = positive_up_to(100);
  Key& key = keys.add("max_racket_speed_m_s", speed_m_s, speed,
                      "The racket moves no faster along any world axis. Null sets no limit.");
  key.rule += ", or null";
  key.read = [&speed_m_s, speed](const Entry& entry) {
    speed_m_s = entry.is_null() ? unbounded : entry.number(speed);
  };
  key.write = [&speed_m_s] { return std::isinf(speed_m_s) ? Json() : Json::number(speed_m_s); };
}

void phase_nodes_key(Keys& keys, std::array<int, 3>& nodes) {
  constexpr Range count = between(1, 1000);
  const auto read = [&nodes, count](const Entry& entry) {
    const std::vector<Entry> phases =
        entry.is(Json::Kind::list) ? entry.items(3, 3, "whole numbers") : std::vector(3, entry);
    for (std::size_t phase = 0; phase < nodes.size(); ++phase) {
      nodes[phase] = phases[phase].whole_number(count);
    }
  };
  const auto write = [&nodes] {
    const bool alike = nodes[0] == nodes[1] && nodes[1] == nodes[2];
    return alike ? Json::number(nodes[0]) : numbers_json({nodes.begin(), nodes.end()});
  };
  keys.add({"nodes", "whole number" + count.words() + ", or 3 of them",
            "RK4 steps per phase in event time: to the bounce, to the net and to the landing.",
            read, write});
}

void bound_keys(Keys& keys, ServeOptions& options) {
  for (const serve::Constraint* listed : serve::all_constraints()) {
    const serve::Constraint& constraint = *listed;
    if (!constraint.key) {
      continue;
    }
    const Range range = between(constraint.key->range.lowest, constraint.key->range.highest);
    const auto read = [&options, &constraint, range](const Entry& entry) {
      serve::set_bound(
          constraint, entry.is_null() ? std::nullopt : std::optional(entry.number(range)), options);
    };
    const auto write = [&options, &constraint] {
      const std::optional<double> bound = serve::bound_of(constraint, options);
      return bound ? Json::number(*bound) : Json();
    };
    keys.add({std::string(constraint.name), "number" + range.words() + ", or null",
              std::string(constraint.key->help), read, write});
  }
}

void transcription_key(Keys& keys, Transcription& transcription) {
  std::vector<std::pair<std::string, Transcription>> choices;
  choices.reserve(serve::all_transcriptions().size());
  std::string help = "How the flight becomes an optimisation problem.";
  for (const serve::NamedTranscription& listed : serve::all_transcriptions()) {
    choices.emplace_back(listed.name, static_cast<Transcription>(choices.size()));
    help += fmt::format(" `{}`: {}.", listed.name, listed.help);
  }
  keys.choice("transcription", transcription, choices, help);
}

}  // namespace

void serve_keys(Keys& keys, ServeOptions& serve) {
  keys.add("hit_point_m", serve.hit_point_m, within(5), "The ball's centre at the hit.");
  keys.choice("planner", serve.planner,
              {{"two-stage", PlannerKind::two_stage}, {"joint", PlannerKind::joint}},
              "Plans the stroke and then the arm, as the paper does, or both at once with the "
              "timing and the toss.");
  keys.interval("hit_height_m", serve.hit_height_m, between(0, 5),
                "The joint planner chooses the hit between these heights above the table.");
  keys.section("tolerance", serve.tolerance, tolerance_keys,
               "A valid serve that comes this near to its target has met it.");
  keys.choice(
      "spin_at", serve.spin_at,
      {{"first_bounce", SpinAt::first_bounce}, {"racket", SpinAt::racket}},
      "Where the spin is compared with its target: after the first bounce, or leaving the racket.");
  keys.choice("spin_frame", serve.spin_frame,
              {{"world", SpinFrame::world}, {"flight", SpinFrame::flight}},
              "The axes of every spin that is asked for or reported. In `flight`, y is along the "
              "ball's horizontal velocity, z is up and x is to its right, so that topspin is what "
              "a player means by it.");
  keys.section("form", serve.form, form_keys,
               "Good form: what a serve keeps to where its request is silent, as far as that costs "
               "the request little. It is off by default, and `{}` switches it on.");
  keys.section(
      "budget", serve.budget, budget_keys,
      "When the joint planner stops searching, and gives the best plan that it has checked.");
  keys.add("threads", serve.threads, between(1, 256),
           "How many threads one request of the joint planner may use. The answer is the same.");
  keys.section("weights", serve.weights, serve_weights_keys,
               "What the planner trades: it minimises the sum of these costs.");
  racket_speed_key(keys, serve.max_racket_speed_m_s);
  keys.add("net_margin_m", serve.net_margin_m, between(0, 0.5),
           "The least gap to plan between the ball and the net. A steep drop shot passes nearer, "
           "but keeps a quarter of it.");
  keys.add("edge_margin_m", serve.edge_margin_m, between(0, 0.5),
           "How far both bounces stay inside their half.");
  keys.add("max_time_s", serve.max_time_s, positive_up_to(20),
           "The longest time from the hit to the landing.");
  bound_keys(keys, serve);
  keys.choice("rules", serve.rules,
              {{"singles", Game::singles}, {"doubles", Game::doubles}, {"null", std::nullopt}},
              "Holds the toss and the bounces to the rules of this game. Null imposes no rules.");
  transcription_key(keys, serve.transcription);
  phase_nodes_key(keys, serve.nodes);
  keys.add("step_s", serve.step_s, between(1e-4, 1), "The time step of `fs-root`.");
  keys.choice("solver", serve.solver, {{"sqp", ServeSolver::sqp}, {"slsqp", ServeSolver::slsqp}},
              "The optimiser: our own SQP, or NLopt's SLSQP as in the paper.");
  keys.choice("search", serve.search,
              {{"local", Search::local}, {"global", Search::global}, {"null", std::nullopt}},
              "Optimises from one start, or from one in each family of serves and keeps the best. "
              "Null is `global` with `sqp` and `local` with "
              "`slsqp`.");
  keys.choice("start", serve.start,
              {{"aimed", FirstGuess::aimed}, {"paper", FirstGuess::paper}, {"null", std::nullopt}},
              "Where a local search starts: at a stroke aimed at the target, or at the paper's "
              "fixed one. Null is `aimed` with `sqp` and `paper` with `slsqp`.");
}

void return_keys(Keys& keys, ReturnOptions& stroke) {
  keys.add("ball_velocity_m_s", stroke.ball_velocity_m_s, within(100),
           "The incoming ball's velocity.");
  keys.add("ball_spin_rps", stroke.ball_spin_rps, within(1000), "The incoming ball's spin.");
  keys.add("flight_time_s", stroke.flight_time_s, positive_up_to(20),
           "The time that the return must take from the hit to the landing.");
}

}  // namespace ttserve

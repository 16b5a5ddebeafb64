#include "results/analysis/method_tables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/text/json.hpp"

namespace ttserve {
namespace {

constexpr const char* rates_note = "S: converged. V: valid. Met: valid, and the serve asked for. ";

/// A method's choice for a key of the two-stage planner, in the scenario's own word.
std::string chosen_word(const Run& run, const char* section, const char* key) {
  if (run.plans_jointly() || run.answers()) {
    return "-";
  }
  const Json keys = parse_json(run.keys_json(), run.results->path());
  const Json* keys_of_section = keys.find(section);
  const Json* word = keys_of_section != nullptr ? keys_of_section->find(key) : nullptr;
  return word != nullptr ? word->text : "";
}

std::string form_word(const Run& run) {
  if (const std::optional<AnswerKind> answers = run.answers()) {
    return *answers == AnswerKind::strokes ? "strokes" : "motions";
  }
  return run.plans_jointly() ? "joint" : chosen_word(run, "serve", "transcription");
}

std::string discretisation(const ServeOptions& serve) {
  if (serve.transcription == Transcription::fixed_step_root) {
    return fmt::format("{} s", serve.step_s);
  }
  const auto [to_bounce, to_net, to_landing] = serve.nodes;
  return to_bounce == to_net && to_net == to_landing
             ? std::to_string(to_bounce)
             : fmt::format("{}/{}/{}", to_bounce, to_net, to_landing);
}

std::vector<double> of_converged(const Run& run, const std::string& stage, const char* column,
                                 double factor = 1) {
  return run.numbers_where(stage + "/converged", stage + '/' + column, factor);
}

void add_rates(TextTable& table, const Run& run, const std::string& stage) {
  table.percent("converged_percent", "S (%)", run.percent(stage + "/converged"))
      .percent("valid_percent", "V (%)", run.percent(stage + "/valid"))
      .percent("met_percent", "Met (%)", run.percent(stage + "/met"))
      .percent("legal_percent", "Legal (%)",
               mean(run.numbers_where(stage + "/valid", stage + "/legal", 100, 0)));
}

/// Says why serves are valid but not legal, by the first such case of any run.
std::string legality_note(std::span<const Run> runs) {
  for (const Run& run : runs) {
    const std::vector<double> legal = run.numbers_where("serve/valid", "serve/legal");
    const std::size_t row = std::find(legal.begin(), legal.end(), 0) - legal.begin();
    if (row < legal.size()) {
      const std::string rule =
          run.results->texts(run.method, "serve/broken_rule", {row, 1}).front();
      return rule.empty()
                 ? ""
                 : fmt::format(" Not legal, as case {}: {}.", run.results->case_index(row), rule);
    }
  }
  return "";
}

std::string extrapolation_note(std::span<const Run> runs) {
  std::ptrdiff_t strokes = 0;
  for (const Run& run : runs) {
    const std::vector<double> flags = run.numbers_where("serve/valid", "serve/extrapolated");
    strokes += std::count(flags.begin(), flags.end(), 1);
  }
  return strokes == 0 ? ""
                      : fmt::format(" Strokes outside the rubber's measured speeds: {}.", strokes);
}

void add_effort(TextTable& table, const Run& run, const std::string& stage) {
  table
      .spread("solve_time_ms", "Solve time (ms)",
              spread_of(run.numbers(stage + "/solve_time_s", milli)))
      .spread("iterations", "Iterations", iteration_spread(run, stage));
}

void add_errors(TextTable& table, const Run& run, const std::string& stage) {
  table
      .spread("landing_error_mm", "Landing error (mm)",
              spread_of(of_converged(run, stage, "landing_error_m", milli)))
      .spread("spin_error_rps", "Spin error (rps)",
              spread_of(of_converged(run, stage, "spin_error_rps")));
}

void add_failures(TextTable& table, const Run& run, const std::string& stage) {
  struct Tally {
    std::string reason;
    double cases = 0;
    std::size_t first_row = 0;
  };
  const Failures failures(run, stage);
  std::vector<Tally> tallies(failures.reasons.size());
  for (std::size_t row = 0; row < run.size(); ++row) {
    const int reason = failures.reason_of_row[row];
    if (reason != Failures::none && tallies[reason].cases++ == 0) {
      tallies[reason] = {failures.reasons[reason], 1, row};
    }
  }
  std::stable_sort(tallies.begin(), tallies.end(),
                   [](const Tally& a, const Tally& b) { return a.cases > b.cases; });
  for (const Tally& tally : tallies) {
    table.row()
        .text("method", "Method", run.label)
        .text("stage", "Stage", stage)
        .count("cases", "Cases", tally.cases)
        .count("first_case", "First", run.results->case_index(tally.first_row))
        .text("reason", "Reason", tally.reason);
  }
}

/// A failure never ends.
std::vector<double> times_to_solve_s(const Run& run, const std::string& stage) {
  return run.numbers_where(stage + "/valid", stage + "/solve_time_s", 1, unbounded);
}

void add_profile(TextTable& table, const Run& run, const std::string& stage,
                 const std::vector<double>& fastest_s) {
  std::vector<double> ratios = times_to_solve_s(run, stage);
  std::transform(ratios.begin(), ratios.end(), fastest_s.begin(), ratios.begin(), std::divides());
  std::erase_if(ratios, [](double ratio) { return !std::isfinite(ratio); });
  std::sort(ratios.begin(), ratios.end());
  const auto add_point = [&](double ratio, std::size_t solved) {
    table.row()
        .text("method", "Method", run.label)
        .text("stage", "Stage", stage)
        .number("time_ratio", "Time over the fastest", ratio)
        .percent("solved_percent", "Solved (%)", 100.0 * solved / run.size());
  };
  std::size_t solved = std::upper_bound(ratios.begin(), ratios.end(), 1.0) - ratios.begin();
  add_point(1, solved);
  constexpr std::size_t most_points = 200;
  while (solved < ratios.size()) {
    solved = std::min(ratios.size(), solved + 1 + ratios.size() / most_points);
    add_point(ratios[solved - 1], solved);
  }
}

}  // namespace

Spread iteration_spread(const Run& run, const std::string& stage) {
  return spread_of(run.numbers_where(stage + "/solve_time_s", stage + "/iterations"));
}

TextTable serve_table(std::span<const Run> runs) {
  TextTable table("serve", "Ball, median [P95]",
                  std::string(rates_note) + "Errors are of the converged cases." +
                      ball_alone_note(runs) + legality_note(runs) + extrapolation_note(runs));
  for (const Run& run : runs) {
    table.row()
        .text("method", "Method", run.label)
        .text("transcription", "Form", form_word(run))
        .text("discretisation", "N / dt",
              run.plans_jointly() || run.answers() ? "-" : discretisation(run.setup().serve));
    add_rates(table, run, "serve");
    add_effort(table, run, "serve");
    add_errors(table, run, "serve");
    table.number("simulation_error_p95_mm", "e_sim (P95, mm)",
                 percentile(of_converged(run, "serve", "simulation_error_m", milli), 95));
  }
  return table;
}

TextTable arm_table(std::span<const Run> runs) {
  TextTable table("arm", "Arm, median [P95]",
                  std::string(rates_note) +
                      "Position, velocity and normal are the residuals at the "
                      "hit; they and the errors are of the converged cases.");
  for (const Run& run : runs) {
    if (!run.has("arm")) {
      continue;
    }
    const auto p95 = [&](const char* column, double factor) {
      return percentile(of_converged(run, "arm", column, factor), 95);
    };
    table.row()
        .text("method", "Method", run.label)
        .text("control", "Control", chosen_word(run, "arm", "control"))
        .text("integrator", "Integration", chosen_word(run, "arm", "integrator"))
        .text("terminal", "Terminal", chosen_word(run, "arm", "terminal"));
    add_rates(table, run, "arm");
    add_effort(table, run, "arm");
    table
        .number("position_residual_p95_mm", "Position (P95, mm)", p95("position_residual_m", milli))
        .number("velocity_residual_p95_m_s", "Velocity (P95, m/s)", p95("velocity_residual_m_s", 1))
        .number("normal_residual_p95", "Normal (P95)", p95("normal_residual", 1));
    add_errors(table, run, "arm");
  }
  return table;
}

TextTable failure_table(std::span<const Run> runs) {
  TextTable table("failures", "Failures");
  for (const Run& run : runs) {
    for (const std::string& stage : run.stages()) {
      // A user's motion has one verdict for both stages.
      if (stage == "arm" || run.answers() != AnswerKind::motions) {
        add_failures(table, run, stage);
      }
    }
  }
  return table;
}

TextTable profile_table(std::span<const Run> runs) {
  TextTable table("profile", "Performance profiles",
                  "The share of the cases with a valid answer within a factor of the fastest one.");
  for (const std::string stage : {"serve", "arm"}) {
    std::vector<Run> rivals;
    std::copy_if(runs.begin(), runs.end(), std::back_inserter(rivals), [&](const Run& run) {
      return run.has(stage) && !case_mismatch(runs.front(), run);
    });
    if (rivals.size() < 2) {
      continue;
    }
    std::vector<double> fastest_s(rivals.front().size(), unbounded);
    for (const Run& run : rivals) {
      const std::vector<double> times_s = times_to_solve_s(run, stage);
      std::transform(times_s.begin(), times_s.end(), fastest_s.begin(), fastest_s.begin(),
                     [](double a, double b) { return std::min(a, b); });
    }
    for (const Run& run : rivals) {
      add_profile(table, run, stage, fastest_s);
    }
  }
  return table;
}

}  // namespace ttserve

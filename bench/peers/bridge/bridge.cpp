// Hands the cases of a results file to the peers, and judges their answers as ttserve's own are.
//
//     ttserve-peer-bridge pose RESULTS.h5 METHOD > problem.json
//     ttserve-peer-bridge judge RESULTS.h5 METHOD < answers.json
//
// A method with an arm stands for its motions, and one without for its serves.
#include <iostream>

#include "bench/peers/bridge/motions.hpp"
#include "judge/validation.hpp"
#include "results/lists.hpp"
#include "results/results.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "sim/robot/dynamics.hpp"
#include "solvers/stroke/first_guess.hpp"
#include "solvers/swing/swing_planner.hpp"
#include "solvers/timed.hpp"

namespace ttserve::peers {
namespace {

class Serves {
 public:
  explicit Serves(const PlanSetup& setup)
      : setup_(setup),
        problem_(serve::make_single_shooting(setup.world, setup.serve, setup.serve.nodes)),
        point_(problem_->shape) {}

  json pose(const Plan& plan) {
    problem_->pose({ball_at_hit(setup_, plan.hit_point_m), plan.target});
    const auto variables = [&](const serve::Guess& guess) {
      problem_->start_at(guess, point_);
      return as_list(point_.x);
    };
    return {{"target_m", as_list(plan.target.landing_m)},
            {"spin_rps", as_list(plan.target.spin_rps)},
            {"starts",
             {{"paper", variables(serve::paper_guess(*problem_))},
              {"aimed", variables(serve::aim(*problem_, serve::usual_family))}}}};
  }

  /// What all cases share, once one has been posed.
  [[nodiscard]] json shared() const {
    json shared = json_of(*problem_);
    shared.update({{"lower", as_list(problem_->lower)},
                   {"upper", as_list(problem_->upper)},
                   {"cost_scale", problem_->cost_scale}});
    return shared;
  }

  json judge(const Plan& plan, const json& answer) {
    problem_->pose({ball_at_hit(setup_, plan.hit_point_m), plan.target});
    point_.x = vector_of(answer.at("x"));
    problem_->evaluate(point_);
    const Outcome outcome =
        judge_stroke(setup_, plan.hit_point_m, problem_->guess_at(point_).stroke, plan.target);
    const bool converged = answer.at("success") && problem_->violation(point_) <= peer_violation;
    return {{"valid", converged && outcome.valid}, {"cost", problem_->cost(point_)}};
  }

 private:
  const PlanSetup& setup_;
  std::unique_ptr<serve::ServeProblem> problem_;
  nlp::Point point_;
};

class Swings {
 public:
  Swings(const PlanSetup& setup, const ArmOptions& options)
      : setup_(setup), arm_(setup.robot), planner_(arm_, options) {}

  json pose(const Plan& plan) {
    const Hit hit{plan.hit_point_m, plan.serve.plan.stroke};
    if (!plan.serve.outcome.valid) {
      return nullptr;
    }
    double time_s = 0;
    const Motion* guess = timed(time_s, [&] { return &planner_.first_guess(hit).motion; });
    return {{"guess_time_s", time_s}, {"hit", json_of(hit)}, {"start", json_of(*guess)}};
  }

  [[nodiscard]] json shared() const {
    json shared = json_of(arm_);
    shared["samples"] = derivative_samples();
    return shared;
  }

  [[nodiscard]] json judge(const Plan& plan, const json& answer) const {
    return judge_answer(setup_, arm_, {plan.hit_point_m, plan.serve.plan.stroke}, plan.target,
                        answer);
  }

 private:
  /// States with our derivatives, by which a peer shows that it computes the same.
  [[nodiscard]] json derivative_samples() const {
    constexpr int count = 50;
    Random random(1);
    const auto draw = [&]() -> JointVector {
      return JointVector::NullaryExpr(arm_.size(), [&] { return random.uniform(-2, 2); });
    };
    json samples = json::array();
    for (int sample = 0; sample < count; ++sample) {
      const JointState state{draw(), draw(), draw()};
      const TorqueDerivatives torque = inverse_dynamics_derivatives(arm_, state);
      samples.push_back({{"q", as_list(state.q_rad)},
                         {"dq", as_list(state.dq_rad_s)},
                         {"ddq", as_list(state.ddq_rad_s2)},
                         {"by_q", as_rows(torque.by_q)},
                         {"by_dq", as_rows(torque.by_dq)}});
    }
    return samples;
  }

  const PlanSetup& setup_;
  ArmModel arm_;
  SwingPlanner planner_;
};

/// A case that has nothing to solve, and its answer, are null.
template <class Stage>
json run_bridge(Stage stage, const char* name, bool judging, const Results& results,
                const Method& method) {
  const json answers = judging ? json::parse(std::cin) : json();
  json rows = json::array();
  for (std::size_t row = 0; row < results.size(); ++row) {
    const Plan plan = results.stored_plan(method.name, row);
    if (!judging) {
      rows.push_back(stage.pose(plan));
    } else {
      rows.push_back(answers.at(row).is_null() ? json() : stage.judge(plan, answers.at(row)));
    }
  }
  if (judging) {
    return rows;
  }
  return {{"scenario", json::parse(method.resolved_json)}, {name, stage.shared()}, {"cases", rows}};
}

json bridge(const std::vector<std::string>& words) {
  if (words.size() != 3 || (words[0] != "pose" && words[0] != "judge")) {
    throw InputError("usage: ttserve-peer-bridge pose|judge RESULTS.h5 METHOD");
  }
  const Results results(words[1]);
  const Method& method = results.scenario().method(words[2]);
  const bool judging = words[0] == "judge";
  PlanSetup setup = method.setup;
  if (!setup.arm) {
    return run_bridge(Serves(setup), "serve", judging, results, method);
  }
  if (setup.arm->motion == MotionKind::swing) {
    return run_bridge(Swings(setup, *setup.arm), "arm", judging, results, method);
  }
  return setup.serve.planner == PlannerKind::joint
             ? run_bridge(JointMotions(setup), "arm", judging, results, method)
             : run_bridge(FullMotions(setup), "arm", judging, results, method);
}

}  // namespace
}  // namespace ttserve::peers

int main(int argc, char** argv) {
  try {
    std::cout << ttserve::peers::bridge({argv + 1, argv + argc}) << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "ttserve-peer-bridge: " << error.what() << '\n';
    return 2;
  }
}

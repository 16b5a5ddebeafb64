// Hands the cases of a results file to the peers, and judges their answers as ttserve's own are.
//
//     ttserve-peer-bridge pose RESULTS.h5 METHOD > problem.json
//     ttserve-peer-bridge judge RESULTS.h5 METHOD < answers.json
//
// A method with an arm stands for its swings, and one without for its serves.
#include <chrono>
#include <iostream>
#include <nlohmann/json.hpp>

#include "results/lists.hpp"
#include "results/results.hpp"
#include "sim/dynamics.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "solvers/arm/swing_planner.hpp"
#include "solvers/serve/first_guess.hpp"
#include "solvers/validation.hpp"

namespace ttserve {
namespace {

using nlohmann::json;

/// A peer that claims success has converged if our own equations hold this well at its answer.
constexpr double peer_violation = 1e-6;

Eigen::MatrixXd matrix_of(const json& rows) {
  Eigen::MatrixXd matrix(rows.size(), rows.at(0).size());
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      const json& value = rows.at(row).at(column);
      matrix(row, column) = value.is_null() ? absent : value.get<double>();
    }
  }
  return matrix;
}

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
    const auto corners = [](const serve::Zone& zone) {
      return json::array({as_list(zone.from_m), as_list(zone.to_m)});
    };
    return {{"nodes", setup_.serve.nodes},
            {"lower", as_list(problem_->lower)},
            {"upper", as_list(problem_->upper)},
            {"cost_scale", problem_->cost_scale},
            {"bounce_zone_m", corners(problem_->bounce_zone())},
            {"landing_zone_m", corners(problem_->landing_zone())},
            {"net_distance_m", problem_->net_distance_m()}};
  }

  json judge(const Plan& plan, const json& answer) {
    problem_->pose({ball_at_hit(setup_, plan.hit_point_m), plan.target});
    point_.x = matrix_of(json::array({answer.at("x")})).transpose();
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
    const auto began = std::chrono::steady_clock::now();
    const Motion& guess = planner_.first_guess(hit).motion;
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    return {{"guess_time_s", taken.count()},
            {"position_m", as_list(hit.position_m)},
            {"velocity_m_s", as_list(hit.stroke.velocity_m_s)},
            {"normal", as_list(hit.stroke.normal)},
            {"q_rad", as_rows(guess.q_rad)},
            {"dq_rad_s", as_rows(guess.dq_rad_s)},
            {"ddq_rad_s2", as_rows(guess.ddq_rad_s2)}};
  }

  [[nodiscard]] json shared() const {
    json links = json::array();
    for (int index = 0; index < arm_.size(); ++index) {
      const ArmModel::Link& link = arm_.link(index);
      links.push_back({{"rotation", as_rows(link.rotation)},
                       {"origin_m", as_list(link.origin_m)},
                       {"mass_kg", link.inertia.mass_kg},
                       {"centre_m", as_list(link.inertia.centre_m)},
                       {"inertia_kg_m2", as_rows(link.inertia.about_centre_kg_m2)}});
    }
    return {{"links", links},
            {"racket_centre_m", as_list(arm_.racket_centre_m())},
            {"racket_normal", as_list(arm_.racket_normal())},
            {"home_rad", as_list(arm_.mounted().home_rad)},
            {"lower_rad", as_list(arm_.each(&Joint::lower_rad))},
            {"upper_rad", as_list(arm_.each(&Joint::upper_rad))},
            {"max_speed_rad_s", as_list(arm_.each(&Joint::max_speed_rad_s))},
            {"max_torque_nm", as_list(arm_.each(&Joint::max_torque_nm))},
            {"samples", derivative_samples()}};
  }

  json judge(const Plan& plan, const json& answer) {
    const Hit hit{plan.hit_point_m, plan.serve.plan.stroke};
    ArmPlan peer = planner_.first_guess(hit);
    Motion& motion = peer.motion;
    motion.q_rad = matrix_of(answer.at("q_rad"));
    motion.dq_rad_s = matrix_of(answer.at("dq_rad_s"));
    motion.ddq_rad_s2 = matrix_of(answer.at("ddq_rad_s2"));
    peer.converged = answer.at("success") && is_continuous(motion);
    const ArmResult result = judge_motion(setup_, arm_, hit, plan.target, peer);
    const double residual =
        result.position_residual_m + result.velocity_residual_m_s + result.normal_residual;
    return {{"valid", result.outcome.valid && residual <= peer_violation},
            {"cost", answer.at("cost")}};
  }

 private:
  static bool is_continuous(const Motion& motion) {
    const int count = motion.intervals();
    const double step_s = motion.time_s[1];
    const Eigen::MatrixXd gain = step_s * motion.ddq_rad_s2;
    const Eigen::MatrixXd advance = step_s * (motion.dq_rad_s.leftCols(count) + gain / 2);
    const auto gap = [&](const Eigen::MatrixXd& values, const Eigen::MatrixXd& change) {
      return (values.rightCols(count) - values.leftCols(count) - change).norm();
    };
    return gap(motion.q_rad, advance) + gap(motion.dq_rad_s, gain) <= peer_violation;
  }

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
  if (const auto& arm = method.setup.arm) {
    return run_bridge(Swings(method.setup, *arm), "arm", judging, results, method);
  }
  return run_bridge(Serves(method.setup), "serve", judging, results, method);
}

}  // namespace
}  // namespace ttserve

int main(int argc, char** argv) {
  try {
    std::cout << ttserve::bridge({argv + 1, argv + argc}) << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "ttserve-peer-bridge: " << error.what() << '\n';
    return 2;
  }
}

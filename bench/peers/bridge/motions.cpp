#include "bench/peers/bridge/motions.hpp"

#include <cmath>

#include "results/lists.hpp"
#include "sim/input_error.hpp"
#include "solvers/full_motion/first_guess.hpp"
#include "solvers/full_motion/full_solver.hpp"
#include "solvers/full_motion/ways.hpp"
#include "solvers/stroke/retrace.hpp"
#include "solvers/timed.hpp"

namespace ttserve::peers {
namespace {

using Grid = combined::CombinedSolver::Grid;

/// Of each node, by order and then by joint.
template <class Figure>
json at_nodes(const trajectory::PathSpace& space, const Figure& figure) {
  Eigen::MatrixXd figures(space.intervals() + 1, trajectory::order_count * space.joints());
  for (int node = 0; node < figures.rows(); ++node) {
    for (int column = 0; column < figures.cols(); ++column) {
      figures(node, column) = figure(node, column / space.joints(), column % space.joints());
    }
  }
  return as_rows(figures);
}

/// Each as its tangent at the answer, by the real motion's figures rather than by the grid's.
json binding_guards(const trajectory::PathSolver& solver) {
  const trajectory::PathProgram& program = solver.program();
  const trajectory::PathIterate& answer = solver.iterate();
  const int joints = program.space.joints();
  const double stretch = program.problem.stretch(answer.point);
  trajectory::Guards guards = program.guards;
  Eigen::VectorXd slacks = answer.guard_slacks;
  trajectory::PathModel model(program.problem.shape, trajectory::Guards::capacity);
  guards.evaluate(answer.path, stretch, slacks);
  guards.differentiate(stretch, model);
  json binding = json::array();
  for (int guard = 0; guard < guards.size(); ++guard) {
    const double multiplier = solver.sqp().qp().row_multipliers()[solver.sqp().guard_row(guard)];
    if (!(multiplier > 0)) {
      continue;
    }
    const auto& [load, has_normal] = model.path_rows[guard];
    Eigen::MatrixXd by(joints, 3);
    Eigen::VectorXd by_hit = Eigen::VectorXd::Zero(program.problem.shape.variables);
    if (has_normal) {
      by_hit = model.normals.col(model.first_path_row() + guard).head(by_hit.size());
    }
    const int last = program.problem.stretch_variable;
    for (int figure = 0; figure < by.size(); ++figure) {
      const int order = figure / joints;
      const int joint = figure % joints;
      const double on_grid = trajectory::figure_of(load.by, order, joint);
      by(joint, order) = std::pow(stretch, order) * on_grid;
      if (last != trajectory::HitProblem::no_variable) {
        by_hit[last] += order * on_grid * answer.path(load.node, order, joint) / stretch;
      }
    }
    binding.push_back({{"node", load.node},
                       {"slack", slacks[guard]},
                       {"multiplier", multiplier},
                       {"by_q", as_list(by.col(trajectory::angle))},
                       {"by_dq", as_list(by.col(trajectory::speed))},
                       {"by_ddq", as_list(by.col(trajectory::acceleration))},
                       {"by_choices", as_list(by_hit.tail(by_hit.size() - 2 * joints))}});
  }
  return binding;
}

/// The choices are the hit's variables after the joints'.
json point_of(const Motion& motion, const Eigen::VectorXd& variables) {
  return {{"motion", json_of(motion)},
          {"choices", as_list(variables.tail(variables.size() - 2 * motion.q_rad.rows()))}};
}

json answer_of(const trajectory::PathSolver& solver, const trajectory::PathSummary& summary,
               double time_s) {
  json answer = point_of(solver.motion(), solver.iterate().point.x);
  answer.update({{"success", summary.converged()},
                 {"time_s", time_s},
                 {"iterations", summary.iterations},
                 {"cost", solver.program().cost(solver.iterate())}});
  return answer;
}

/// The program of the solve that has just ended, with its answer.
json solved_case(const trajectory::PathSolver& solver, const trajectory::PathSummary& summary,
                 double time_s) {
  const trajectory::PathProgram& program = solver.program();
  const trajectory::PathSpace& space = program.space;
  const auto bounds = [&](int sign) {
    return at_nodes(space, [&](int node, int order, int index) {
      return program.limits.bound(space, {node, order, index, sign});
    });
  };
  json grid_s = json::array();
  for (int node = 0; node <= space.intervals(); ++node) {
    grid_s.push_back(space.time_s(node));
  }
  const auto weight = [&](int node, int order, int index) {
    return space.weight(node, order, index);
  };
  return {{"grid_s", grid_s},
          {"weights", at_nodes(space, weight)},
          {"lower", bounds(1)},
          {"upper", bounds(-1)},
          {"guards", binding_guards(solver)},
          {"ours", answer_of(solver, summary, time_s)}};
}

json shared_by_motions(const PlanSetup& setup, const ArmModel& arm, const nlp::Settings& settings) {
  const ContactDepths depths = contact_depths(arm.mounted(), setup.world.ball);
  json shared = json_of(arm);
  shared.update({{"face_depth_m", depths.face_m},
                 {"ball_depth_m", depths.ball_m},
                 {"violation", settings.tolerances.violation},
                 {"optimality", settings.tolerances.optimality}});
  return shared;
}

// This and `FullMotions::start` follow path_full_solver.cpp, which `pose` checks by the cost.
nlp::Settings full_settings(const ArmOptions& options) {
  return {.tolerances = {options.tolerance, std::pow(options.tolerance, 1.5)},
          .max_iterations = options.max_iterations};
}

/// Where `PathSolver::start` begins.
Motion start_of(const trajectory::PathSolver& solver, const combined::Candidate& candidate) {
  const trajectory::PathSpace& space = solver.program().space;
  const int joints = space.joints();
  const trajectory::HitVector& hit = candidate.variables;
  const double stretch = hit[solver.program().problem.stretch_variable];
  trajectory::Path bent = space.reference();
  space.sample(candidate.motion, stretch, bent);
  space.bend(hit.head(joints), hit.segment(joints, joints), bent);
  Motion motion = solver.motion();
  space.write(bent, stretch, motion);
  return motion;
}

const IterationLog no_log;

}  // namespace

json json_of(const serve::ServeProblem& problem) {
  const auto corners = [](const serve::Zone& zone) {
    return json::array({as_list(zone.from_m), as_list(zone.to_m)});
  };
  if (!problem.added_rows().empty()) {
    throw InputError("the peers know none of the optional constraints of a serve");
  }
  return {{"nodes", problem.options().nodes},
          {"bounce_zone_m", corners(problem.bounce_zone())},
          {"landing_zone_m", corners(problem.landing_zone())},
          {"net_distance_m", problem.net_distance_m()}};
}

FullMotions::FullMotions(const PlanSetup& setup)
    : arm_(setup.robot),
      setup_(setup),
      poses_(arm_, {cubic_effort(setup.arm->duration_s, setup.arm->return_duration_s),
                    setup.arm->two_sided, setup.arm->margins.range_rad}),
      problem_(arm_, setup.world.ball),
      solver_(arm_, *setup.arm, problem_) {}

void FullMotions::start(const Hit& hit, const Surroundings& around, const ClearanceModel& clearance,
                        const Motion& guess) {
  solver_.space().lay_out(as_list(guess.time_s), guess.hit_node,
                          full_motion_effort(arm_.size(), setup_.arm->weights));
  solver_.space().rest_at(arm_.mounted().home_rad);
  solver_.keep_clear_of(clearance);
  problem_.set_up(hit, around);
  problem_.choose_face(guess.q_rad.col(guess.hit_node), setup_.arm->two_sided);
  trajectory::HitVector at_hit(2 * arm_.size());
  at_hit << guess.q_rad.col(guess.hit_node), guess.dq_rad_s.col(guess.hit_node);
  solver_.start(at_hit, &guess);
}

json FullMotions::solve_told(const Plan& plan, const Hit& hit, const Surroundings& around,
                             const ClearanceModel& clearance, const Motion& guess) {
  const Eigen::VectorXd guards = solver_.multipliers();
  nlp::Settings unwatched = full_settings(*setup_.arm);
  unwatched.rough = true;
  double time_s = 0;
  const trajectory::PathSummary summary = timed(time_s, [&] {
    start(hit, around, clearance, guess);
    solver_.remember(guards, trajectory::PathSolver::Memory::guards);
    return solver_.solve(unwatched);
  });
  json told = answer_of(solver_, summary, time_s);
  told.update(judge(plan, told));
  return told;
}

json FullMotions::pose(const Plan& plan) {
  constexpr double same_cost_share = 1e-6;
  if (!plan.valid()) {
    return nullptr;
  }
  const ArmOptions& options = *setup_.arm;
  const ArmPlan& stored = plan.arm->plan;
  const Hit hit{plan.hit_point_m, plan.serve.plan.stroke};
  const Surroundings around = surroundings(setup_, hit.position_m);
  const ClearanceModel clearance(arm_, around);
  for (const bool thorough : {false, true}) {
    const auto poses = poses_.find(hit_of_centre(arm_, setup_.world.ball, hit), thorough);
    for (const Way& way : easiest_ways(arm_, options, clearance, poses, poses.size())) {
      const Motion guess =
          cubic_motion(arm_, options, way.pose, stored.motion.hit_time_s() / options.duration_s);
      double time_s = 0;
      const trajectory::PathSummary summary = timed(time_s, [&] {
        start(hit, around, clearance, guess);
        return solver_.solve(full_settings(options));
      });
      if (summary.converged() &&
          std::abs(summary.cost - stored.cost) <= same_cost_share * stored.cost) {
        json posed = solved_case(solver_, summary, time_s);
        posed["ours"].update(judge(plan, posed["ours"]));
        posed["told"] = solve_told(plan, hit, around, clearance, guess);
        start(hit, around, clearance, guess);
        const RacketState racket = racket_state(arm_, way.pose.q_rad, way.pose.dq_rad_s);
        posed.update(
            {{"start", point_of(solver_.motion(), solver_.iterate().point.x)},
             {"hit", json_of(hit)},
             {"back_face", options.two_sided && racket.normal.dot(hit.stroke.normal) < 0}});
        return posed;
      }
    }
  }
  throw InputError("no start leads to a stored motion; sweep it again with this build");
}

json FullMotions::shared() const {
  return shared_by_motions(setup_, arm_, full_settings(*setup_.arm));
}

json FullMotions::judge(const Plan& plan, const json& answer) const {
  return judge_answer(setup_, arm_, {plan.hit_point_m, plan.serve.plan.stroke}, plan.target,
                      answer);
}

JointMotions::JointMotions(const PlanSetup& setup)
    : setup_(setup),
      arm_(setup.robot),
      tosses_(combined::toss_choice_of(setup)),
      clearance_(arm_, combined::cell_for_any_toss(setup, tosses_.place_m)),
      coarse_(arm_, setup, Grid::coarse, no_log),
      fine_(arm_, setup, Grid::fine, no_log) {}

combined::Candidate JointMotions::candidate_of(const Plan& plan) {
  combined::CombinedProblem& problem = coarse_.problem();
  const RequestTolerance& tolerance = setup_.serve.tolerance;
  const Outcome& outcome = plan.arm->outcome;
  combined::Candidate candidate;
  candidate.motion = plan.arm->plan.motion;
  const Motion& motion = candidate.motion;
  const JointVector q_rad = motion.q_rad.col(motion.hit_node);
  candidate.variables = problem.variables_of(q_rad, motion.dq_rad_s.col(motion.hit_node),
                                             serve::guess_of(plan.serve.plan), plan.hit_point_m.z(),
                                             plan.apex_m - plan.hit_point_m.z(),
                                             motion.hit_time_s() / setup_.arm->duration_s);
  candidate.back_face = problem.blade.is_back_face(q_rad, plan.serve.plan.stroke.normal);
  candidate.branch = problem.branch;
  candidate.weights = combined::weights_for(
      {outcome.landing_error_m / tolerance.landing_m,
       outcome.spin_error_rps / tolerance.spin_rps_for(plan.target.spin_rps)});
  return candidate;
}

json JointMotions::pose(const Plan& plan) {
  if (!plan.valid()) {
    return nullptr;
  }
  coarse_.set_up(plan.target, tosses_, {}, clearance_);
  fine_.set_up(plan.target, tosses_, {}, clearance_);
  combined::Candidate start = candidate_of(plan);
  coarse_.solve(start, Grid::fine);
  if (!start.summary.fit) {
    return nullptr;
  }
  start.multipliers = {};
  combined::Candidate solved = start;
  double time_s = 0;
  const trajectory::PathSummary summary = timed(time_s, [&] {
    fine_.solve(solved, Grid::coarse);
    return solved.summary;
  });

  const combined::CombinedProblem& problem = fine_.problem();
  const RequestTolerance& tolerance = setup_.serve.tolerance;
  const combined::CombinedWeights& weights = start.weights;
  json posed = solved_case(fine_.solver(), summary, time_s);
  json& ours = posed["ours"];
  ours.update({{"hit", json_of(Hit{problem.hit_point_m(), problem.guess().stroke})},
               {"apex_m", problem.hit_point_m().z() + problem.fall_m()}});
  ours.update(judge(plan, ours));
  posed.update(
      {{"start", point_of(start_of(fine_.solver(), start), start.variables)},
       {"back_face", start.back_face},
       {"rolling", start.branch == serve::Branch::rolling},
       {"target_m", as_list(plan.target.landing_m)},
       {"spin_rps", as_list(plan.target.spin_rps)},
       {"prices",
        {{"landing", weights.landing / std::pow(tolerance.landing_m, 2)},
         {"spin", weights.spin / std::pow(tolerance.spin_rps_for(plan.target.spin_rps), 2)},
         {"turning", weights.sensitivity / std::pow(combined::cost_tuning.turning_scale_rad_s, 2)},
         {"fall", weights.sensitivity / std::pow(combined::cost_tuning.root_fall_scale, 2)},
         {"net", weights.sensitivity * std::pow(combined::cost_tuning.near_net_scale, 2)},
         {"flight", combined::cost_tuning.per_flight_s},
         {"lob", weights.lob() / std::pow(combined::cost_tuning.lob_scale_s, 2)},
         {"stretch", combined::cost_tuning.per_stretch}}}});
  return posed;
}

json JointMotions::shared() {
  const combined::CombinedProblem& problem = fine_.problem();
  const int choices = problem.shape.variables - 2 * arm_.size();
  json shared = shared_by_motions(setup_, arm_, fine_.settings());
  shared.update({{"serve", json_of(problem.serve())},
                 {"lower_choices", as_list(problem.lower.tail(choices))},
                 {"upper_choices", as_list(problem.upper.tail(choices))},
                 {"net_room_m", combined::cost_tuning.net_room_m},
                 {"usual_flight_s", combined::cost_tuning.usual_flight_s},
                 {"launcher_m", as_list(tosses_.place_m)},
                 {"apex_m", {tosses_.apex_m.lowest, tosses_.apex_m.highest}}});
  return shared;
}

json JointMotions::judge(const Plan& plan, const json& answer) const {
  if (!answer.at("success")) {  // Its toss may be none.
    return {{"valid", false}, {"cost", answer.at("cost")}};
  }
  const json& written = answer.at("hit");
  const Hit hit{vector_of(written.at("position_m")),
                {vector_of(written.at("normal")), vector_of(written.at("velocity_m_s"))}};
  const Plan chosen{.hit_point_m = hit.position_m, .apex_m = answer.at("apex_m")};
  return judge_answer(as_planned(setup_, chosen), arm_, hit, plan.target, answer);
}

}  // namespace ttserve::peers

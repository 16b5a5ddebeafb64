#include <fmt/format.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string_view.h>

#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "python/bindings/answers.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/pickling.hpp"
#include "python/bindings/planner_pool.hpp"
#include "results/report/plan_text.hpp"
#include "results/report/scene.hpp"
#include "results/write_plans.hpp"
#include "task/goal.hpp"

namespace ttserve::python {
namespace {

using PlanClass = nb::class_<PooledPlan>;

/// That of the arm's motion, unless there is no serve for an arm to play.
const Outcome& final_outcome(const Plan& plan) {
  return plan.arm && plan.serve.outcome.valid ? plan.arm->outcome : plan.serve.outcome;
}

const Motion& motion_of(const PooledPlan& self) {
  static const Motion none;
  return self.plan.arm ? self.plan.arm->plan.motion : none;
}

const Motion& motion_of(const Correction& self) { return self.motion; }

std::optional<TossFlight> toss_of(const PooledPlan& self) {
  const std::optional<TossModel> model = toss_model_of(self.setup());
  return model ? model->toss_to(self.plan.hit_point_m, self.plan.apex_m) : std::nullopt;
}

/// Binds what `read` finds in a Plan as a property; a vector or a matrix becomes an array.
template <class Read>
void property(PlanClass& bound, const char* name, Read read, const char* doc) {
  const auto get = [read](const PooledPlan& self) {
    if constexpr (requires { read(self.plan).rows(); }) {
      return array_of(read(self.plan));
    } else {
      return read(self.plan);
    }
  };
  bound.def_prop_ro(name, get, nb::rv_policy::move, doc);
}

void bind_outcome(PlanClass& bound) {
  const auto field = [&](const char* name, auto member, const char* doc) {
    property(
        bound, name, [member](const Plan& plan) { return final_outcome(plan).*member; }, doc);
  };
  property(bound, "valid", std::mem_fn(&Plan::valid), "Whether serve and motion pass every check.");
  property(bound, "met", std::mem_fn(&Plan::met), "Valid, within tolerance, and with every goal.");
  field("reason", &Outcome::reason, "Why it is not valid; empty if it is.");
  field("legal", &Outcome::legal, "Whether it keeps the rules of the game.");
  field("broken_rule", &Outcome::broken_rule, "The rule that it breaks; empty if none.");
  field("first_bounce_m", &Outcome::first_bounce_m, "(x, y) of the bounce on the server's half.");
  field("landing_m", &Outcome::landing_m, "(x, y) of where the ball lands.");
  field("spin_rps", &Outcome::spin_rps, "The ball's spin, where `serve.spin_at` says.");
  field("landing_error_m", &Outcome::landing_error_m, "The distance from the target.");
  field("spin_error_rps", &Outcome::spin_error_rps, "The distance from the spin asked for.");
  field("net_clearance_m", &Outcome::net_clearance_m, "The least gap between ball and net.");
  field("flight_time_s", &Outcome::flight_time_s, "From the hit to the landing.");
  field("speed_m_s", &Outcome::speed_m_s, "Of the ball, off the racket.");
  field("peak_m", &Outcome::peak_m, "Of the ball's centre between the two bounces.");
  field("next_bounce_m", &Outcome::next_bounce_m,
        "(x, y) of where it comes down after the landing.");
  field("length", &Outcome::length, "By that: short, half-long, long, or wide of the table.");
  field("missed_goals", &Outcome::missed_goals, "Each goal that it misses, in words.");
  property(bound, "name", std::mem_fn(&Plan::name), "Of the request; may be empty.");
  property(bound, "budget_spent", std::mem_fn(&Plan::budget_spent),
           "Whether `serve.budget` ended the search, so that a better plan may exist.");
}

void bind_stroke(PlanClass& bound) {
  const auto field = [&](const char* name, auto member, const char* doc) {
    property(
        bound, name, [member](const Plan& plan) { return plan.serve.plan.stroke.*member; }, doc);
  };
  field("racket_normal", &Stroke::normal, "At the hit, in the world frame.");
  field("racket_velocity_m_s", &Stroke::velocity_m_s, "At the hit, in the world frame.");
  property(bound, "hit_point_m", std::mem_fn(&Plan::hit_point_m), "The ball's centre at the hit.");
  const auto toss_figure = [&](const char* name, auto figure, const char* doc) {
    const auto get = [figure](const PooledPlan& self) {
      const std::optional<TossFlight> toss = toss_of(self);
      return toss ? std::invoke(figure, *toss) : absent;
    };
    bound.def_prop_ro(name, get, doc);
  };
  // A chosen apex is given as it is, and not as the toss's rounding of it.
  bound.def_prop_ro(
      "apex_m",
      [](const PooledPlan& self) {
        const std::optional<TossFlight> toss = toss_of(self);
        return toss && std::isnan(self.plan.apex_m) ? toss->apex_height_m() : self.plan.apex_m;
      },
      "Of the toss, above the table.");
  bound.def(
      "tossed_ball",
      [](const PooledPlan& self, double time_from_hit_s) {
        const std::optional<TossFlight> toss = toss_of(self);
        if (!toss) {
          throw InputError("this plan has no toss");
        }
        const BallState ball = toss->at(time_from_hit_s);
        return std::array{array_of(ball.position_m), array_of(ball.velocity_m_s)};
      },
      nb::arg("time_from_hit_s"),
      "position_m and velocity_m_s of the toss as planned; before the hit, times are negative.");
  toss_figure("launch_speed_m_s", &TossFlight::launch_speed_m_s, "Of the toss.");
  toss_figure("launch_to_hit_s", &TossFlight::launch_to_hit_s, "From the toss's start to the hit.");
  property(
      bound, "solve_time_s",
      [](const Plan& plan) {
        return plan.serve.solve_time_s + (plan.arm ? plan.arm->solve_time_s : 0);
      },
      "Of the serve and the motion together, without their validation.");
}

/// Like NumPy's functions it takes one time or an array of them, and keeps their shape.
std::array<Array, 3> sampled(const Motion& motion, nb::handle times) {
  if (motion.time_s.size() == 0) {
    throw InputError("this plan has no arm motion");
  }
  const auto given = nb::cast<nb::ndarray<const double, nb::c_contig>>(
      nb::module_::import_("ttserve._arguments").attr("numbers_of")(times, "times_s"));
  const std::span times_s(given.data(), given.size());
  Eigen::MatrixXd q_rad(motion.q_rad.rows(), times_s.size());
  Eigen::MatrixXd dq_rad_s = q_rad;
  Eigen::MatrixXd ddq_rad_s2 = q_rad;
  for (int index = 0; index < q_rad.cols(); ++index) {
    if (std::isnan(times_s[index])) {
      throw InputError(fmt::format("times_s[{}] is not a number", index));
    }
    const JointState state = motion.at(times_s[index]);
    q_rad.col(index) = state.q_rad;
    dq_rad_s.col(index) = state.dq_rad_s;
    ddq_rad_s2.col(index) = state.ddq_rad_s2;
  }
  std::vector<std::size_t> shape(given.shape_ptr(), given.shape_ptr() + given.ndim());
  shape.push_back(q_rad.rows());
  const auto shaped = [&](const Eigen::MatrixXd& values) {
    return array_of({values.data(), values.data() + values.size()}, shape);
  };
  return {shaped(q_rad), shaped(dq_rad_s), shaped(ddq_rad_s2)};
}

/// For a plan, and for a correction.
template <class Owner>
void bind_motion(nb::class_<Owner>& bound) {
  const auto field = [&](const char* name, auto member, const char* doc) {
    bound.def_prop_ro(
        name, [member](const Owner& self) { return array_of(motion_of(self).*member); },
        nb::rv_policy::move, doc);
  };
  field("time_s", &Motion::time_s, "[K + 1] times of the nodes; empty without an arm motion.");
  field("q_rad", &Motion::q_rad, "[K + 1, joints] angles at the nodes.");
  field("dq_rad_s", &Motion::dq_rad_s, "[K + 1, joints] speeds at the nodes.");
  field("ddq_rad_s2", &Motion::ddq_rad_s2, "[K, joints] accelerations, held in each interval.");
  field("torque_nm", &Motion::torque_nm, "[K, joints] torques at the start of each interval.");
  bound.def(
      "sample",
      [](const Owner& self, nb::handle times_s) { return sampled(motion_of(self), times_s); },
      nb::arg("times_s").none(),
      "The motion's q_rad, dq_rad_s and ddq_rad_s2 at any times, each [times, joints]. For one\n"
      "time, given as a number, each is [joints].");
}

void bind_correction(nb::module_& module) {
  nb::class_<Correction> bound(
      module, "Correction",
      "The motion to run from now on. Up to now it is the running one, on the same clock.");
  const auto spot = [&](const char* name, Vec2 Correction::*member, const char* doc) {
    bound.def_prop_ro(
        name, [member](const Correction& self) { return array_of(self.*member); },
        nb::rv_policy::move, doc);
  };
  bound.def_ro("applied", &Correction::applied, "If not, the motion is the running one.")
      .def_ro("reason", &Correction::reason, "Why it was not applied.")
      .def_ro("deviation_m", &Correction::deviation_m, "Of an applied motion from the plan's.")
      .def_ro("iterations", &Correction::iterations, "How many of its budget it took.");
  spot("landing_m", &Correction::landing_m, "Of the measured ball; NaN if it is no valid serve.");
  spot("uncorrected_landing_m", &Correction::uncorrected_landing_m, "With the running motion.");
  bind_motion(bound);
  bind_pickling(bound);
}

double valid_probability(const PooledPlan& self) {
  return self.plan.robustness ? self.plan.robustness->valid_probability : absent;
}

std::vector<std::string> binding_limits(const PooledPlan& self) {
  if (self.pool->method.answers) {
    return {};
  }
  return self.pool->planners.with([&](Planner& planner) { return planner.limits(self.plan); });
}

nb::object figure_of(const PooledPlan& self) {
  return nb::module_::import_("ttserve._notebook")
      .attr("figure_of")(serve_scene(self.setup(), self.plan).dump());
}

std::string short_text(const PooledPlan& self) {
  const Outcome& outcome = final_outcome(self.plan);
  if (!self.plan.valid()) {
    return fmt::format("<Plan, not valid: {}>", outcome.reason);
  }
  return fmt::format("<Plan, valid and {}, lands at ({:.3f}, {:.3f}) m>",
                     self.plan.met() ? "met" : "not met", outcome.landing_m.x(),
                     outcome.landing_m.y());
}

}  // namespace

nb::dict goals_dict(const Goals& asked) {
  nb::dict goals;
  for (const Goal* goal : all_goals()) {
    if (const double bound = asked.bound(goal->name); !std::isnan(bound)) {
      goals[nb::cast(goal->name)] = goal->words.empty()
                                        ? nb::cast(bound)
                                        : nb::cast(goal->words[static_cast<std::size_t>(bound)]);
    }
  }
  return goals;
}

void save_plans(const PlannerPool& pool, std::vector<Plan> plans, const std::string& path,
                bool force) {
  if (plans.empty()) {
    throw InputError("there are no plans to save");
  }
  check_not_inputs(path, pool.scenario.files_read);
  OutputFile output(path, replace_if(force));
  write_plans(output, pool.scenario, {{pool.method.name, std::move(plans)}});
}

void bind_plan(nb::module_& module) {
  PlanClass bound(module, "Plan",
                  "A serve and its arm motion. Its figures are those of the accurate simulation,\n"
                  "and NaN where they do not exist. `print(plan)` describes it in words.");
  bind_outcome(bound);
  bound.def_prop_ro(
      "goals", [](const PooledPlan& self) { return goals_dict(self.plan.goals); },
      "Of the request, as `Planner.plan` takes them.");
  bind_stroke(bound);
  bind_motion(bound);
  bind_pickling(bound);
  bind_correction(module);
  bound.def_prop_ro(
      "valid_probability", &valid_probability,
      "That a real serve is valid, by the Monte Carlo of the scenario's `robustness`\n"
      "section; NaN without that section.");
  bound.def_prop_ro(
      "hit_time_s",
      [](const PooledPlan& self) {
        return motion_of(self).time_s.size() == 0 ? absent : motion_of(self).hit_time_s();
      },
      "From the start of the motion.");
  bound.def_prop_ro("limits", &binding_limits, "What holds the serve back, in a player's words.")
      .def(
          "save",
          [](const PooledPlan& self, const std::filesystem::path& path, bool force) {
            save_plans(*self.pool, {self.plan}, path, force);
          },
          nb::arg("path"), nb::kw_only(), nb::arg("force") = false,
          "Writes a results file with this plan as case 0, to report, export or replay.")
      .def("draw", &figure_of, "The cell, the arm at the hit and the flight: a Matplotlib figure.")
      .def("_repr_png_",
           [](const PooledPlan& self) { return figure_of(self).attr("_repr_png_")(); })
      .def("__repr__", &short_text)
      .def("__str__", [](const PooledPlan& self) {
        return plan_text(self.setup(), self.plan, binding_limits(self));
      });
}

}  // namespace ttserve::python

#include "python/bindings/answers.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "batch/journal.hpp"
#include "batch/judging.hpp"
#include "judge/trace.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/pickling.hpp"
#include "python/bindings/planner_pool.hpp"
#include "scenarios/user_methods.hpp"
#include "task/goal.hpp"

namespace ttserve::python {
namespace {

/// Python has a row per sample, where Eigen has a column.
Eigen::MatrixXd samples_of(nb::handle rows) {
  const auto array = nb::cast<InputRows<-1>>(rows);
  return Eigen::MatrixXd::Map(array.data(), static_cast<Eigen::Index>(array.shape(1)),
                              static_cast<Eigen::Index>(array.shape(0)));
}

StrokeAnswer stroke_of(nb::handle parts) {
  StrokeAnswer answer{{vector_of<3>(parts[0], "normal"), vector_of<3>(parts[1], "velocity_m_s")}};
  if (!parts[2].is_none()) {
    answer.hit_point_m = vector_of<3>(parts[2], "hit_point_m");
  }
  answer.apex_m = nb::cast<double>(parts[3]);
  return answer;
}

void bind_request(nb::module_& module) {
  nb::class_<NumberedRequest> bound(
      module, "Request",
      "What is asked of one serve. Each goal, such as `max_time_s` or `length`, is an attribute\n"
      "too, and None where it is not set.");
  bound.def(
      "__init__",
      [](NumberedRequest* self, nb::handle landing_m, nb::handle spin_rps, const std::string& name,
         std::uint64_t case_index, const nb::kwargs& goals) {
        nb::list landing(nb::module_::import_("numpy")
                             .attr("array")(landing_m, "float", nb::arg("ndmin") = 1)
                             .attr("tolist")());
        Request request =
            request_of({vector_of<2>(landing, "landing_m"), vector_of<3>(spin_rps, "spin_rps")},
                       goals, name, "request");
        check_request(request, "request");
        new (self) NumberedRequest{std::move(request), case_index};
      },
      nb::arg("landing_m"), nb::arg("spin_rps") = std::array{0.0, 0.0, 0.0}, nb::kw_only(),
      nb::arg("name") = "", nb::arg("case") = 0, nb::arg("goals"));
  bound
      .def_prop_ro(
          "landing_m", [](const NumberedRequest& self) { return array_of(self.request.landing_m); },
          nb::rv_policy::move, "(x, y). Where y is free it is NaN.")
      .def_prop_ro(
          "spin_rps", [](const NumberedRequest& self) { return array_of(self.request.spin_rps); },
          nb::rv_policy::move, "In the scenario's `serve.spin_frame`, where `serve.spin_at` says.")
      .def_prop_ro("name", [](const NumberedRequest& self) { return self.request.name; })
      .def_ro("case", &NumberedRequest::case_index, "Its number in the sweep.")
      .def_prop_ro(
          "goals", [](const NumberedRequest& self) { return goals_dict(self.request.goals); },
          "Those that are set, by name.")
      .def("__repr__", [](const NumberedRequest& self) {
        const auto& [landing_m, spin_rps, goals, name] = self.request;
        return fmt::format("<Request for ({:g}, {:g}) m with ({:g}, {:g}, {:g}) rps{}{}>",
                           landing_m.x(), landing_m.y(), spin_rps.x(), spin_rps.y(), spin_rps.z(),
                           goals.empty() ? "" : ", ", goals_in_words(goals));
      });
  for (const Goal* goal : all_goals()) {
    const std::string name(goal->name);
    bound.def_prop_ro(name.c_str(), [name](const NumberedRequest& self) -> nb::object {
      return goals_dict(self.request.goals).attr("get")(name);
    });
  }
  bind_pickling(bound);
}

nb::object trace_of(const PooledPlan& self, double rate_hz) {
  Tracer tracer(self.setup(), rate_hz);
  const TracedServe serve = tracer.play(self.plan);
  std::vector<TraceColumn> columns = tracer.columns();
  tracer.sample(self.plan, serve, columns);
  nb::dict fields;
  for (TraceColumn& column : columns) {
    fields[std::string(column.name).c_str()] = array_of(
        std::move(column.values),
        column.width > 1 ? std::vector{serve.samples, column.width} : std::vector{serve.samples});
  }
  nb::dict events;
  for (std::size_t event = 0; event < trace_events.size(); ++event) {
    const auto& [time_s, ball] = serve.events[event];
    events[std::string(trace_events[event]).c_str()] = nb::make_tuple(
        time_s, array_of(ball.position_m), array_of(ball.velocity_m_s), array_of(ball.spin_rad_s));
  }
  return nb::module_::import_("ttserve._trace").attr("trace_of")(fields, events);
}

/// That of an unfinished sweep to this output, or else of the finished one; empty without either.
std::string saved_scenario(const std::string& output) {
  std::error_code error;
  if (std::filesystem::exists(journal_path(output), error)) {
    Journal journal(journal_path(output));
    return std::string(journal.read().value_or(""));
  }
  return h5::is_hdf5(output) ? h5::File::open(output).text("scenario") : "";
}

}  // namespace

Answer answer_of(nb::handle plain) {
  Answer answer{.solve_time_s = nb::cast<double>(plain[1]), .iterations = nb::cast<int>(plain[2])};
  const nb::object parts = plain[0];
  if (nb::isinstance<nb::str>(parts)) {
    answer.given = NoAnswer{nb::cast<std::string>(parts)};
  } else if (nb::len(parts) == 4) {
    try {
      answer.given = stroke_of(parts);
    } catch (const InputError& error) {
      answer.given = NoAnswer{std::string("the stroke's ") + error.what()};
    }
  } else {
    answer.given = SampledMotion{samples_of(parts[0]).transpose(),
                                 samples_of(parts[1]),
                                 samples_of(parts[2]),
                                 {nb::cast<double>(parts[3]), nb::cast<double>(parts[4])}};
  }
  return answer;
}

MakePlanCase PythonMethods::maker() {
  return judge_or_plan(
      [this](const Method& method, const Request& request, std::size_t case_index) {
        // Calls that shared the interpreter would be charged each other's time.
        const std::lock_guard lock(turn_);
        if (error_) {
          throw RunAbandoned();
        }
        const nb::gil_scoped_acquire locked;
        // Never released, so that Python keeps this thread's state. Making it anew for each call
        // costs more than judging a stroke, and would lose the method's thread-local data.
        [[maybe_unused]] thread_local const PyGILState_STATE kept = PyGILState_Ensure();
        try {
          return answer_of(ask_(method.name, NumberedRequest{request, case_index}));
        } catch (const nb::python_error&) {
          error_ = std::current_exception();
        }
        throw RunAbandoned();
      });
}

void PythonMethods::rethrow() const {
  if (error_) {
    std::rethrow_exception(error_);
  }
}

void bind_answers(nb::module_& module) {
  bind_request(module);
  nb::borrow<nb::class_<PooledPlan>>(module.attr("Plan"))
      .def("trace", &trace_of, nb::arg("rate_hz") = 200.0,
           "Toss, ball, racket and joints on one clock, up to the bounce after the landing.")
      .def_prop_ro(
          "broken_limits",
          [](const PooledPlan& self) {
            return (self.plan.arm ? self.plan.arm->outcome : self.plan.serve.outcome).broken_limits;
          },
          "Every limit that it breaks, in words. A results file keeps only `reason`.");
  module.def("saved_scenario", &saved_scenario);
  module.def("with_user_methods",
             [](const Scenario& scenario,
                const std::vector<std::pair<std::string, bool>>& names_and_moves) {
               std::vector<UserMethod> methods;
               methods.reserve(names_and_moves.size());
               for (const auto& [name, moves] : names_and_moves) {
                 methods.push_back({name, moves ? AnswerKind::motions : AnswerKind::strokes});
               }
               return with_user_methods(scenario, methods, OwnMethods::kept);
             });
}

}  // namespace ttserve::python

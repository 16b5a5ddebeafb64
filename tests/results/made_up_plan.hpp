#pragma once

#include <gmock/gmock.h>

#include <string>

#include "scenarios/scenario.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "task/plan.hpp"

namespace ttserve {

/// A plan in which every figure differs from every other, and depends on the case alone.
inline Plan made_up_plan(const PlanSetup& setup, const Request& request, std::size_t case_index) {
  Random random(7, case_index);
  const auto draw = [&] { return random.uniform(); };
  const auto outcome = [&]() -> Outcome {
    const bool valid = case_index % 3 != 0;
    return {valid,
            valid ? "" : "nö good in case " + std::to_string(case_index),
            !valid,
            "toss",
            {draw(), draw()},
            {draw(), draw()},
            draw(),
            draw(),
            random.normal3(),
            draw(),
            draw(),
            draw(),
            valid && draw() < 0.5,
            draw(),
            draw() < 0.5,
            draw(),
            draw(),
            {draw(), draw()},
            valid ? "long" : "",
            valid ? "" : "max_time_s: it takes 2 s"};
  };
  Plan plan = Plan::to(request);
  plan.hit_point_m = random.normal3();
  plan.budget_spent = case_index % 2 == 1;
  plan.apex_m = std::abs(plan.hit_point_m.z()) + 0.1 + draw();
  plan.serve = {{{random.normal3(), random.normal3()},
                 true,
                 "",
                 11,
                 draw(),
                 {draw(), draw()},
                 random.normal3()},
                outcome(),
                draw(),
                draw(),
                draw(),
                "some spin"};
  if (setup.arm) {
    const MotionShape shape = motion_shape(setup);
    const auto matrix = [&](int rows, int columns) {
      Eigen::MatrixXd values(rows, columns);
      std::generate_n(values.data(), values.size(), draw);
      return values;
    };
    const int nodes = shape.intervals + 1;
    const Motion motion{matrix(nodes, 1),
                        matrix(shape.joints, nodes),
                        matrix(shape.joints, nodes),
                        matrix(shape.joints, nodes - 1),
                        matrix(shape.joints, nodes - 1),
                        shape.hit_node};
    plan.arm = {{motion, true, "", 23, draw()},
                outcome(),
                draw(),
                draw(),
                draw(),
                draw(),
                draw(),
                draw(),
                draw()};
  }
  if (setup.robustness) {
    Robustness& robustness = plan.robustness.emplace();
    robustness.valid_probability = draw();
    robustness.miss_probability = draw();
    robustness.ellipse_axes_m = {draw(), draw()};
    robustness.ellipse_angle_rad = draw();
    std::generate(robustness.spread_m.begin(), robustness.spread_m.end(), draw);
  }
  if (setup.replan && setup.replan->lead_s) {
    plan.correction = {outcome(), outcome(), case_index % 2 == 0, 5, draw()};
  }
  return plan;
}

/// The methods "ball" and "arm", in that order; the second has an arm and a robustness.
inline Scenario two_method_scenario(int cases, const std::vector<std::string>& overrides = {}) {
  return parse_scenario(R"({"targets": {"random": {"count": )" + std::to_string(cases) + R"(}},
      "methods": [{"name": "ball"},
                  {"name": "arm", "arm": {"motion": "swing", "nodes": 10}, "robustness": {}}]})",
                        "test", overrides);
}

/// Matches a function that throws an InputError with these words.
inline auto refuses_with(const std::string& words) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(words));
}

}  // namespace ttserve

#pragma once

#include <gtest/gtest.h>

#include <tuple>

#include "task/serve_options.hpp"

namespace ttserve {

/// Each listed transcription with each solver. serve_planner_test.cpp instantiates it.
class EveryMethod : public testing::TestWithParam<std::tuple<int, ServeSolver>> {
 protected:
  static ServeOptions options() {
    return {.max_racket_speed_m_s = 10,
            .transcription = static_cast<Transcription>(std::get<0>(GetParam())),
            .nodes = {3, 2, 3},
            .solver = std::get<1>(GetParam()),
            .search = Search::local};
  }
};

}  // namespace ttserve

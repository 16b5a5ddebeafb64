#pragma once

#include <string>
#include <vector>

#include "scenarios/scenario.hpp"

namespace ttserve {

struct UserMethod {
  std::string name;
  AnswerKind answers = AnswerKind::strokes;
};

enum class OwnMethods { kept, left_out };

/// Adds methods whose answers come from outside. They play in the cell of `cell_of`, which is one
/// of the scenario's methods, or else its first. An earlier user's method of the same name gives
/// way. Throws InputError on a name that is taken, or unfit.
Scenario with_user_methods(const Scenario& scenario, const std::vector<UserMethod>& methods,
                           OwnMethods own, const std::string& cell_of = "");

}  // namespace ttserve

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "results/results.hpp"
#include "scenarios/scenario.hpp"

// How users point at a case: by its number, by its name, or by its place on the table.

namespace ttserve {

/// The number of the case that follows `--case`. A whole number stands for itself, even past the
/// last case. In a name, letter case, spaces and punctuation count only where they tell two apart.
/// Throws InputError unless exactly one case has that name.
std::int64_t case_number(const Results& results, const std::string& text);
std::int64_t case_number(const Scenario& scenario, const std::string& text);

/// A list such as "3,short backspin", with a number in place of each name.
std::string numbered_cases(const Results& results, const std::string& list);

/// The request of a scenario's case. Throws InputError that says which cases there are.
Request request_of_case(const Scenario& scenario, std::int64_t case_index);

/// The targets, with a free y where the method's serve lands, or else mid-way along the far half.
std::vector<Target> placed_targets(const Results& results, const std::string& method,
                                   h5::Rows rows = {});

}  // namespace ttserve

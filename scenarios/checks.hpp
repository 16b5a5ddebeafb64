#pragma once

#include "scenarios/findings.hpp"
#include "scenarios/targets.hpp"
#include "task/setup.hpp"

// What no single key's rule can tell: sure mistakes fail, and likely ones get a warning.

namespace ttserve {

/// Everything but the robot.
void check_setup(const PlanSetup& setup, const Findings& findings);

void check_targets(const Targets& targets, const Table& table, const Findings& findings);

/// For one request: throws InputError, which begins with `where`, if it is surely a mistake or off
/// the receiver's half. In a sweep such a target is only warned of.
void check_on_far_half(const Table& table, const Target& target, const std::string& where);
/// The same, with `check_request`.
void check_lone_request(const Table& table, const Request& request, const std::string& where);

}  // namespace ttserve

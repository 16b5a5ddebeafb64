#pragma once

#include <string>
#include <vector>

#include "batch/design/cell_space.hpp"
#include "batch/design/trials.hpp"
#include "results/analysis/text_table.hpp"

// What a design has found, as tables.

namespace ttserve::design {

/// One group of requests, in each of the cells.
struct GroupTrials {
  std::string name;
  TriedCell before;
  TriedCell after;
  std::vector<TriedCell> built_off;
};

struct MapSpot {
  Vec2 base_m;
  TriedCell cell;  ///< Without trials where it cannot be built.
  std::string fault;
};

TextTable shares_table(const std::vector<GroupTrials>& groups, bool interrupted);
TextTable changes_table(const Placement& before, const Placement& after);
TextTable drilling_table(const PlanSetup& setup);
TextTable limits_table(const std::vector<GroupTrials>& groups);
TextTable base_map_table(const std::vector<MapSpot>& spots);

}  // namespace ttserve::design

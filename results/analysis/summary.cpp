#include "results/analysis/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iostream>
#include <set>

#include "results/analysis/integrator_errors.hpp"
#include "results/analysis/method_tables.hpp"
#include "results/analysis/overview_tables.hpp"
#include "results/analysis/table_formats.hpp"
#include "results/analysis/target_tables.hpp"
#include "results/analysis/trial_tables.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

enum class Shown { by_default, with_every_table, by_name };

/// A table that is worked out only if it is wanted.
struct OfferedTable {
  std::string name;
  Shown shown;
  std::function<TextTable()> make;
};

std::vector<TextTable> wanted_tables(const std::vector<OfferedTable>& offers,
                                     const SummaryOptions& options) {
  const std::string name = options.cases.empty() ? options.table : "cases";
  if (!options.table.empty() && options.table != name) {
    throw InputError(fmt::format("--cases and its options apply to the cases, not to table '{}'",
                                 options.table));
  }
  std::vector<TextTable> tables;
  if (!name.empty()) {
    std::vector<std::string> names;
    names.reserve(offers.size());
    for (const OfferedTable& offer : offers) {
      names.push_back(offer.name);
    }
    tables.push_back(offers[place_of_table(names, name)].make());
    return tables;
  }
  for (const OfferedTable& offer : offers) {
    if (offer.shown == Shown::by_default ||
        (offer.shown == Shown::with_every_table && options.every_table)) {
      tables.push_back(offer.make());
    }
  }
  std::erase_if(tables, [](const TextTable& table) { return table.rows() == 0; });
  return tables;
}

using Facts = std::vector<std::pair<std::string, std::string>>;

void add_provenance(TextTable& table, const std::string& path, Facts facts,
                    const Provenance& made) {
  facts.insert(facts.end(), {{"created", made.created},
                             {"version", made.version},
                             {"commit", made.commit},
                             {"compiler", made.compiler},
                             {"flags", made.flags},
                             {"cpu", made.cpu},
                             {"threads", std::to_string(made.threads)},
                             {"seed", made.seed ? std::to_string(*made.seed) : ""},
                             {"wall_time_s", rounded(made.wall_time_s)}});
  for (const auto& [key, value] : facts) {
    if (!value.empty()) {
      table.row().text("file", "File", path).text("key", "Key", key).text("value", "Value", value);
    }
  }
}

TextTable provenance_table(std::span<const Run> runs) {
  TextTable table("provenance", "Provenance");
  std::set<const Results*> seen;
  for (const Run& run : runs) {
    const Results& results = *run.results;
    if (!seen.insert(&results).second) {
      continue;
    }
    Facts facts{{"name", results.scenario().name}, {"cases", std::to_string(results.size())}};
    if (results.shard().count > 1) {
      facts.emplace_back("shard", fmt::format("{}/{} of {} cases", results.shard().index,
                                              results.shard().count, results.sweep_size()));
    }
    add_provenance(table, results.path(), facts, results.provenance());
  }
  return table;
}

std::vector<TextTable> study_tables(const std::string& path, const h5::File& file,
                                    const SummaryOptions& options) {
  const std::vector<IntegratorError> errors = read_integrator_errors(file);
  const auto provenance = [&] {
    TextTable table("provenance", "Provenance");
    add_provenance(table, path, {{"name", parse_scenario(file.text("scenario"), path).name}},
                   parse_provenance(file.text("provenance"), path));
    return table;
  };
  return wanted_tables(
      {{"integrators", Shown::by_default, [&] { return integrator_table(errors); }},
       {"integrator_error", Shown::with_every_table,
        [&] { return integrator_error_table(errors); }},
       {"provenance", Shown::by_default, provenance}},
      options);
}

std::vector<TextTable> run_tables(std::span<const Run> runs, const SummaryOptions& options) {
  constexpr std::size_t few_cases = 12;
  constexpr std::size_t few_named_cases = 60;
  const bool few = std::all_of(runs.begin(), runs.end(), [](const Run& run) {
    return run.size() <= few_cases || (run.size() <= few_named_cases && has_names(*run.results));
  });
  const bool all_replanned = std::all_of(runs.begin(), runs.end(), [](const Run& run) {
    return run.setup().replan && !run.has("correction");
  });
  const Shown spins = varies_only_spin(runs.front()) ? Shown::by_default : Shown::with_every_table;
  const Shown solvers = all_replanned ? Shown::with_every_table : Shown::by_default;
  return wanted_tables({{"replan", Shown::by_default, [&] { return replan_table(runs); }},
                        {"correction", Shown::by_default, [&] { return correction_table(runs); }},
                        {"spin", spins, [&] { return spin_table(runs); }},
                        {"arm", solvers, [&] { return arm_table(runs); }},
                        {"serve", solvers, [&] { return serve_table(runs); }},
                        {"robustness", Shown::by_default, [&] { return robustness_table(runs); }},
                        {"overview", solvers, [&] { return overview_table(runs); }},
                        {"cases", few ? Shown::by_default : Shown::by_name,
                         [&] { return case_table(runs, options.cases); }},
                        {"failures", Shown::by_default, [&] { return failure_table(runs); }},
                        {"unmet", solvers, [&] { return unmet_table(runs); }},
                        {"map", Shown::with_every_table, [&] { return map_table(runs); }},
                        {"profile", Shown::with_every_table, [&] { return profile_table(runs); }},
                        {"provenance", Shown::by_default, [&] { return provenance_table(runs); }}},
                       options);
}

}  // namespace

std::vector<TextTable> summary_tables(const std::vector<std::string>& sources,
                                      const SummaryOptions& options) {
  if (sources.empty()) {
    throw InputError("there is no file to show");
  }
  const std::vector<RunName> names(sources.begin(), sources.end());
  if (names.size() == 1 && names.front().method.empty() && h5::is_hdf5(names.front().path)) {
    const h5::File file = h5::File::open(names.front().path);
    if (file.kind() == integrator_study_kind) {
      return study_tables(names.front().path, file, options);
    }
  }
  std::vector<Run> runs;
  for (const std::vector<Run>& named : open_runs(names)) {
    runs.insert(runs.end(), named.begin(), named.end());
  }
  return run_tables(runs, options);
}

std::vector<TextTable> summary_of_runs(const std::vector<Run>& runs) {
  return run_tables(runs, {});
}

void print_summary(const std::filesystem::path& file) {
  write_tables(std::cout, summary_tables({file.string()}), TableFormat::table);
}

}  // namespace ttserve

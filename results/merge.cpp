#include "results/merge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "results/results_writer.hpp"
#include "scenarios/differences.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

bool same_columns(const Layout& a, const Layout& b) {
  const auto same = [](const MethodLayout& x, const MethodLayout& y) {
    return x.name == y.name && x.arm == y.arm && x.trajectories == y.trajectories &&
           x.robustness == y.robustness && x.correction == y.correction &&
           x.motion.joints == y.motion.joints && x.padded == y.padded &&
           (x.padded ||
            (x.motion.intervals == y.motion.intervals && x.motion.hit_node == y.motion.hit_node));
  };
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), same);
}

/// Empty if the shard belongs with the first.
std::string why_foreign(const Results& shard, const Results& first,
                        const std::string& scenario_json) {
  if (const std::string json = shard.scenario_json(); json != scenario_json) {
    if (const auto changes = differences(scenario_json, json); !changes.empty()) {
      return "its scenario differs: " + describe(changes);
    }
  }
  if (shard.shard().count != first.shard().count || shard.sweep_size() != first.sweep_size()) {
    return fmt::format("it is shard {}/{} of {} cases, and the other is {}/{} of {}",
                       shard.shard().index, shard.shard().count, shard.sweep_size(),
                       first.shard().index, first.shard().count, first.sweep_size());
  }
  if (const auto changes = build_differences(first.provenance(), shard.provenance());
      !changes.empty()) {
    return "another build of ttserve made it: " + describe(changes);
  }
  return same_columns(shard.layout(), first.layout())
             ? ""
             : "their columns differ, as when only one was made with --no-trajectories";
}

void check_none_missing(const std::vector<std::string>& path_by_index) {
  constexpr std::size_t most_named = 20;
  std::string names;
  std::size_t missing = 0;
  for (std::size_t index = 0; index < path_by_index.size(); ++index) {
    if (path_by_index[index].empty() && ++missing <= most_named) {
      names += fmt::format("{}{}/{}", names.empty() ? "" : ", ", index, path_by_index.size());
    }
  }
  if (missing > most_named) {
    names += fmt::format(" and {} more", missing - most_named);
  }
  if (missing > 0) {
    throw InputError(missing == 1 ? fmt::format("shard {} is missing", names)
                                  : fmt::format("the shards {} are missing", names));
  }
}

/// Keeps what the shards' provenances say between them.
void add_provenance(const Provenance& shard, std::set<std::string>& cpus, Provenance& whole) {
  if (cpus.insert(shard.cpu).second) {
    whole.cpu += "; " + shard.cpu;
  }
  whole.threads = std::max(whole.threads, shard.threads);
  whole.created = std::max(whole.created, shard.created);
  whole.wall_time_s += shard.wall_time_s;
}

}  // namespace

void merge_shards(const std::vector<std::string>& paths, OutputFile& output) {
  const Results first(paths.at(0));
  ResultsHeader header{first.scenario_json(), first.provenance(), first.layout(),
                       first.sweep_size()};
  header.provenance.wall_time_s = 0;
  std::set<std::string> cpus{header.provenance.cpu};
  TextWidths widths(header.layout);
  std::vector<std::string> path_by_index(first.shard().count);
  // Each is opened twice and never kept open: there may be more shards than file descriptors.
  for (const std::string& path : paths) {
    const Results shard(path);
    check_not_input(output.path(), path);
    if (const std::string why = why_foreign(shard, first, header.scenario_json); !why.empty()) {
      throw InputError(fmt::format("{} does not belong with {}: {}", path, first.path(), why));
    }
    std::string& known = path_by_index[shard.shard().index];
    if (!known.empty()) {
      throw InputError(fmt::format("shard {}/{} is doubled: it is in {} and in {}",
                                   shard.shard().index, shard.shard().count, known, path));
    }
    known = path;
    widths.add(shard);
    add_provenance(shard.provenance(), cpus, header.provenance);
  }
  check_none_missing(path_by_index);

  ResultsWriter writer(output, header, widths);
  for (const std::string& path : path_by_index) {
    writer.add(Results(path));
  }
  writer.commit();
}

}  // namespace ttserve

#pragma once

#include <string>
#include <vector>

#include "scenarios/targets.hpp"

namespace ttserve {

/// The most targets that a scenario spells out.
inline constexpr std::size_t max_listed_targets = 10'000;

/// Throws InputError that names the file and the line.
Targets read_requests(const std::string& path, std::vector<std::string>& warnings);
/// The same without goals and names.
std::vector<Target> read_targets(const std::string& path, std::vector<std::string>& warnings);

/// What a resolved scenario keeps of targets that are too many to spell out.
TargetFile record_targets(const std::string& path, const std::vector<Target>& targets);
/// The same for a list whose goals and names count too.
TargetFile record_requests(const std::string& path, const Targets& targets);

}  // namespace ttserve

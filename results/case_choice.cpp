#include "results/case_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <sstream>
#include <utility>

#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

std::optional<std::int64_t> whole_number_in(std::string_view text) {
  text = trimmed(text);
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

/// The names of consecutive cases.
struct CaseNames {
  std::vector<std::string> names;
  std::size_t first_case = 0;

  [[nodiscard]] bool any() const {
    return std::ranges::any_of(names, [](const std::string& name) { return !name.empty(); });
  }

  [[nodiscard]] std::vector<std::string> numbers_of(std::string_view text) const {
    std::vector<std::string> exact;
    std::vector<std::string> alike;
    const std::string plain = folded(text);
    for (std::size_t row = 0; row < names.size(); ++row) {
      if (!names[row].empty() && folded(names[row]) == plain) {
        (names[row] == text ? exact : alike).push_back(std::to_string(first_case + row));
      }
    }
    return exact.empty() ? alike : exact;
  }

  [[nodiscard]] std::int64_t number_of(const std::string& text) const {
    const std::vector<std::string> numbers = numbers_of(trimmed(text));
    if (numbers.size() == 1) {
      return std::stoll(numbers.front());
    }
    std::vector<std::string> known = names;
    std::erase(known, "");
    std::string cause = "expected a case's number from 0, since no case has a name";
    if (!numbers.empty()) {
      cause = fmt::format("the cases {} have this name; choose by number", listed(numbers));
    } else if (const auto near = nearest_word(text, known)) {
      cause = fmt::format("no case has this name; did you mean \"{}\"?", excerpt(*near));
    } else if (!known.empty()) {
      cause = "no case has this name; there are " + listed(known);
    }
    throw InputError(fmt::format("--case {}: {}", excerpt(text), cause));
  }
};

CaseNames case_names_of(const Results& results) {
  return {results.reader("cases/name").texts({}), results.case_index(0)};
}

}  // namespace

std::int64_t case_number(const Results& results, const std::string& text) {
  const auto number = whole_number_in(text);
  return number ? *number : case_names_of(results).number_of(text);
}

std::int64_t case_number(const Scenario& scenario, const std::string& text) {
  if (const auto number = whole_number_in(text)) {
    return *number;
  }
  CaseNames cases;
  for (const TargetDetails& details : scenario.targets.details) {
    cases.names.push_back(details.name);
  }
  return cases.number_of(text);
}

std::string numbered_cases(const Results& results, const std::string& list) {
  if (list.find_first_not_of("0123456789, ") == std::string::npos) {
    return list;
  }
  const CaseNames cases = case_names_of(results);
  if (!cases.any()) {
    return list;
  }
  if (!cases.numbers_of(list).empty()) {  // A name may hold commas itself.
    return std::to_string(cases.number_of(list));
  }
  std::vector<std::string> numbers;
  std::istringstream entries(list);
  for (std::string entry; std::getline(entries, entry, ',');) {
    numbers.push_back(whole_number_in(entry) ? entry : std::to_string(cases.number_of(entry)));
  }
  return joined(numbers, ",");
}

Request request_of_case(const Scenario& scenario, std::int64_t case_index) {
  if (case_index < 0 || std::cmp_greater_equal(case_index, scenario.targets.size())) {
    throw InputError(fmt::format("--case {}: the scenario has the cases 0 to {}", case_index,
                                 scenario.targets.size() - 1));
  }
  return scenario.targets.request(case_index);
}

std::vector<Target> placed_targets(const Results& results, const std::string& method,
                                   h5::Rows rows) {
  std::vector<Target> targets = results.targets(rows);
  std::vector<double> landings_m;
  for (std::size_t row = 0; row < targets.size(); ++row) {
    double& y_m = targets[row].landing_m.y();
    if (!std::isnan(y_m)) {
      continue;
    }
    if (landings_m.empty()) {
      landings_m = results.numbers(method, "serve/landing_m", rows);
    }
    const double half_m = results.scenario().method(method).setup.world.table.length_m / 2;
    y_m = landings_m[2 * row + 1];
    y_m = y_m >= 0 && y_m <= half_m ? y_m : half_m / 2;
  }
  return targets;
}

}  // namespace ttserve

#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ttserve {

/// Which serve of the first results file a report shows.
struct ServeChoice {
  std::optional<std::string> which_case;  ///< Its number or name. By default a typical one.
  std::string method;                     ///< By default the first with an arm, or the first.
};

/// What the drawing package is told, as JSON: the kind of each file and what it holds, and the
/// scene of the chosen serve. A source is a file, or FILE.h5:METHOD. Throws InputError on a file
/// that a report cannot show.
std::string report_contents(const std::vector<std::string>& sources, const ServeChoice& choice);

}  // namespace ttserve

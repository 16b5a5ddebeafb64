#include "solvers/stroke/transcriptions.hpp"

#include <fmt/format.h>

#include <array>

#include "sim/input_error.hpp"
#include "solvers/stroke/check_options.hpp"
#include "solvers/stroke/single_shooting.hpp"

namespace ttserve::serve {
namespace {

template <class Problem>
std::unique_ptr<ServeProblem> make(const World& world, const ServeOptions& options) {
  return std::make_unique<Problem>(world, options);
}

/// Every transcription. A new one goes at the end.
constexpr auto listed_transcriptions = std::to_array<NamedTranscription>({
    {"et-ss", "event time with single shooting", make<SingleShooting>},
    {"et-ms", "event time with multiple shooting", make_multiple_shooting},
    {"fs-root", "fixed steps, with the events located inside them", make_fixed_step},
});

}  // namespace

std::span<const NamedTranscription> all_transcriptions() { return listed_transcriptions; }

std::unique_ptr<ServeProblem> transcribe(const World& world, const ServeOptions& options) {
  check_options(options);
  const auto place = static_cast<std::size_t>(options.transcription);
  if (place >= listed_transcriptions.size()) {
    throw InputError(fmt::format("serve.transcription is number {}; there are only {}",
                                 static_cast<int>(options.transcription),
                                 listed_transcriptions.size()));
  }
  return listed_transcriptions[place].make(world, options);
}

std::unique_ptr<ServeProblem> make_single_shooting(const World& world, const ServeOptions& options,
                                                   const std::array<int, 3>& nodes) {
  return std::make_unique<SingleShooting>(world, options, nodes);
}

}  // namespace ttserve::serve

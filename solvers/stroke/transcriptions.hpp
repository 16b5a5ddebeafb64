#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

struct NamedTranscription {
  std::string_view name;  ///< As `serve.transcription` has it.
  std::string_view help;
  /// May throw InputError on an option that it cannot take.
  std::unique_ptr<ServeProblem> (*make)(const World& world, const ServeOptions& options);
};

/// A `Transcription` is a place in this list.
std::span<const NamedTranscription> all_transcriptions();

/// The problem in the options' transcription. Throws InputError on a bad option.
std::unique_ptr<ServeProblem> transcribe(const World& world, const ServeOptions& options);

}  // namespace ttserve::serve

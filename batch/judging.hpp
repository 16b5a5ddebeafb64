#pragma once

#include <functional>
#include <string>
#include <vector>

#include "batch/batch.hpp"
#include "judge/answer.hpp"
#include "results/files/output_file.hpp"
#include "results/results.hpp"

// Answers that come from outside: a user's method in a sweep, and the plans of a results file.

namespace ttserve {

/// Is called from any thread.
using AskMethod =
    std::function<Answer(const Method& method, const Request& request, std::size_t case_index)>;

/// For a sweep. It asks a user's methods for their answers and judges them, and plans the others.
MakePlanCase judge_or_plan(AskMethod ask);

struct WrongVerdict {
  std::string method;
  std::size_t case_index = 0;
  std::string words;
};

struct SecondOpinion {
  std::size_t plans = 0;
  std::size_t wrong = 0;
  std::vector<WrongVerdict> first_wrong;
};

/// Judges the stored strokes and motions of some methods afresh, in the file's own scenario. Where
/// it holds no trajectories, that leaves the strokes. An output gets the whole file with the new
/// verdicts.
SecondOpinion judge_results(const Results& results, const std::vector<std::string>& methods,
                            OutputFile* output = nullptr);

}  // namespace ttserve

#include "cli/sweep_arguments.hpp"

#include "results/write_plans.hpp"

namespace ttserve {

Argument SweepArguments::declare(Arguments& arguments) {
  scenario.declare(arguments).required();
  Argument file = arguments.add("-o,--output", output, "The results file").shown_as("FILE.h5");
  arguments.flag("--force", force, "Replace the output, and drop what an unfinished sweep saved");
  arguments.flag("--resume", resume, "Go on from what is saved, or start if nothing is");
  arguments.flag("--no-trajectories", no_trajectories,
                 "Store no arm motions: they are planned again when needed");
  arguments.add("--method", method, "Run only this method").shown_as("NAME");
  return file;
}

Scenario SweepArguments::load() const {
  const std::string& source = scenario.source;
  const bool from_results = h5::is_hdf5(source);
  if (!from_results) {
    check_not_input(output, source);
  }
  Scenario loaded = from_results ? scenario.parse(h5::File::open(source).text("scenario"), source)
                                 : scenario.load();
  for (const std::string& path : loaded.files_read) {
    if (path != source) {
      check_not_input(output, path);
    }
  }
  if (!method.empty()) {
    loaded = with_only_method(loaded, method);
  }
  scenario.check_methods(loaded);
  return loaded;
}

}  // namespace ttserve

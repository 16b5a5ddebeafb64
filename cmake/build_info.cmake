# Runs at every build, so that the commit is never stale; OUTPUT changes only when its text does.
set(commit "")
if(EXISTS "${SOURCE_DIR}/.git")
  execute_process(COMMAND git describe --always --dirty --abbrev=12 --exclude=*
    WORKING_DIRECTORY "${SOURCE_DIR}" OUTPUT_VARIABLE commit
    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(commit STREQUAL "")
  set(commit unknown)
endif()
file(CONFIGURE OUTPUT "${OUTPUT}" @ONLY CONTENT [[
#include "results/build_info.hpp"

ttserve::BuildInfo ttserve::build_info() {
  return {"@VERSION@", "@commit@", "@COMPILER@", R"flags(@FLAGS@)flags"};
}
]])

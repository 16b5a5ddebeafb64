# Builds scenarios/shipped/*.json into the library, so that the program needs no files beside it.
file(GLOB shipped_files CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/scenarios/shipped/*.json")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${shipped_files})
set(shipped_entries "")
foreach(file IN LISTS shipped_files)
  get_filename_component(name "${file}" NAME_WLE)
  file(READ "${file}" text)
  string(APPEND shipped_entries "{\"${name}\", R\"shipped(${text})shipped\"},\n")
endforeach()
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/shipped.cpp" @ONLY CONTENT [[
#include "scenarios/shipped.hpp"

std::vector<ttserve::ShippedScenario> ttserve::shipped_scenarios() {
  return {@shipped_entries@};
}
]])
target_sources(ttserve_scenarios PRIVATE "${PROJECT_BINARY_DIR}/shipped.cpp")

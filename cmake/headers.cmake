# The library's interface. These are installed, with the released headers and all that they include.
set(interface_headers
  calibration/tracked_ball.hpp
  judge/referee.hpp
  scenarios/scenario.hpp
  sim/input_error.hpp
  sim/ball/rollout.hpp
  solvers/corrector.hpp
  task/plan.hpp
  solvers/planner.hpp
  task/setup.hpp)

set(released_list "${CMAKE_CURRENT_LIST_DIR}/released_headers.txt")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${released_list}")
file(STRINGS "${released_list}" released_entries REGEX "^[^#]")

# A header that has moved leaves a forwarder at its released path.
set(forwarders_dir "${PROJECT_BINARY_DIR}/forwarders")
set(public_headers ${interface_headers})
set(forwarded "")
foreach(entry IN LISTS released_entries)
  separate_arguments(entry)
  list(POP_FRONT entry released_path)
  if(NOT entry)
    list(APPEND public_headers "${released_path}")
    continue()
  endif()
  list(APPEND public_headers ${entry})
  list(APPEND forwarded "${released_path}")
  list(TRANSFORM entry REPLACE ".+" "#include \"\\0\"\n")
  string(JOIN "" includes ${entry})
  file(CONFIGURE OUTPUT "${forwarders_dir}/${released_path}" CONTENT "${includes}")
endforeach()
list(REMOVE_ITEM public_headers ${forwarded})
foreach(path IN LISTS public_headers)
  if(NOT EXISTS "${PROJECT_SOURCE_DIR}/${path}")
    message(FATAL_ERROR "${path} is released: give its new path in ${released_list}.")
  endif()
endforeach()

# For a program that builds ttserve within its own project. Our own code uses the real paths.
if(NOT PROJECT_IS_TOP_LEVEL)
  target_include_directories(ttserve_sim INTERFACE "$<BUILD_INTERFACE:${forwarders_dir}>")
endif()

# ttserve::ttserve is all that a user's program links: the planner, and the reading of scenarios.
add_library(ttserve_library INTERFACE)
add_library(ttserve::ttserve ALIAS ttserve_library)
set_target_properties(ttserve_library PROPERTIES EXPORT_NAME ttserve)
target_link_libraries(ttserve_library INTERFACE ttserve_scenarios)
include(cmake/headers.cmake)

# Within another project, only what that project links is built, and nothing is installed.
if(NOT PROJECT_IS_TOP_LEVEL)
  set_property(DIRECTORY PROPERTY EXCLUDE_FROM_ALL TRUE)
  return()
endif()

# examples/plan_and_replan.cpp is the target example_plan_and_replan.
file(GLOB examples CONFIGURE_DEPENDS examples/*.cpp)
foreach(example IN LISTS examples)
  cmake_path(GET example STEM name)
  add_executable(example_${name} EXCLUDE_FROM_ALL "${example}")
  target_link_libraries(example_${name} PRIVATE ttserve::ttserve)
endforeach()

install(TARGETS ttserve)
install(PROGRAMS python/ttserve/ros2_send.py TYPE BIN RENAME ttserve-ros2-send)
install(TARGETS ttserve_library ttserve_sim ttserve_task ttserve_judge ttserve_optim
  ttserve_solvers ttserve_calibration ttserve_scenarios EXPORT ttserve)
configure_file(cmake/install_headers.cmake.in install_headers.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/install_headers.cmake")

# Not CMAKE_INSTALL_DATADIR: the program looks for the report's package in share/, above itself.
install(DIRECTORY python/ttserve/drawing/ DESTINATION share/ttserve/python/ttserve_report
  PATTERN __pycache__ EXCLUDE)
install(DIRECTORY scenarios/shipped/ DESTINATION share/ttserve/scenarios)
install(FILES scripts/completion.bash DESTINATION share/bash-completion/completions RENAME ttserve)
install(DIRECTORY docs examples TYPE DOC PATTERN build EXCLUDE)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES LICENSE TYPE DOC RENAME copyright)

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/ttserve")
set(package_files "${PROJECT_BINARY_DIR}/package")
configure_file(cmake/ttserve-config.cmake.in "${package_files}/ttserve-config.cmake" @ONLY)
write_basic_package_version_file("${package_files}/ttserve-config-version.cmake"
  COMPATIBILITY SameMajorVersion)
install(EXPORT ttserve NAMESPACE ttserve:: FILE ttserve-targets.cmake DESTINATION "${package_dir}")
install(FILES "${package_files}/ttserve-config.cmake" "${package_files}/ttserve-config-version.cmake"
  DESTINATION "${package_dir}")

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The ttserve project")
set(CPACK_PACKAGE_DESCRIPTION
  "Plans serves from the target to the arm's motion, validates them, compares\nmethods, and replays a serve on a KUKA robot. With the C++ library.")
set(CPACK_PACKAGE_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "python3, python3-h5py, python3-jinja2, python3-matplotlib, python3-plotly")
# What find_package(ttserve) needs.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS pkg-config libeigen3-dev libboost-dev libfmt-dev
  nlohmann-json3-dev libnlopt-dev libpugixml-dev liburdfdom-dev libconsole-bridge-dev)
if(IPOPT_FOUND)
  string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS
    ", coinor-libipopt-dev, libblas-dev, liblapack-dev, gfortran")
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, slurm-client")
if(machine_flags OR CMAKE_CXX_FLAGS MATCHES "-m(arch|avx|fma)")
  set(CPACK_PROJECT_CONFIG_FILE "${package_files}/portable.cmake")
  configure_file(cmake/portable.cmake.in "${CPACK_PROJECT_CONFIG_FILE}" @ONLY)
endif()
include(CPack)

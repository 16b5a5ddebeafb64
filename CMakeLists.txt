cmake_minimum_required(VERSION 3.22)
project(ttserve VERSION 1.1.0 LANGUAGES C CXX
  DESCRIPTION "A workbench for robotic table tennis serves")

option(TTSERVE_NATIVE "Use this CPU's vector instructions; the build then runs only on its like" OFF)
option(TTSERVE_IPOPT "Build the reference arm solver, if Ipopt is found" ON)
option(TTSERVE_PYTHON_MODULE "Build the Python package; needs nanobind" OFF)
option(TTSERVE_TESTS "Build the tests" OFF)
option(TTSERVE_BENCHMARKS "Build the micro-benchmarks" OFF)
set(TTSERVE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)
include(cmake/targets.cmake)
include(cmake/dependencies.cmake)

# These change how Eigen aligns and frees its objects, so every user of the library gets them too.
set(machine_flags "")
if(TTSERVE_NATIVE)
  list(APPEND machine_flags -march=native)
endif()
if(TTSERVE_SANITIZE)
  list(APPEND machine_flags -fsanitize=${TTSERVE_SANITIZE} -fno-sanitize-recover=all)
endif()

# Each layer sees only those before it.
ttserve_layer(sim)
target_compile_features(ttserve_sim PUBLIC cxx_std_20)
target_compile_options(ttserve_sim PUBLIC ${machine_flags})
target_link_options(ttserve_sim PUBLIC ${machine_flags})
target_include_directories(ttserve_sim PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/ttserve>")
target_link_libraries(ttserve_sim PUBLIC Eigen3::Eigen fmt::fmt Boost::headers)

ttserve_layer(task)
target_link_libraries(ttserve_task PUBLIC ttserve_sim)

ttserve_layer(judge)
target_link_libraries(ttserve_judge PUBLIC ttserve_task)

ttserve_layer(optim)
target_link_libraries(ttserve_optim PUBLIC ttserve_sim PRIVATE PkgConfig::NLOPT Threads::Threads)

ttserve_layer(calibration)
target_link_libraries(ttserve_calibration PUBLIC ttserve_judge ttserve_optim)

ttserve_layer(solvers)
target_link_libraries(ttserve_solvers PUBLIC ttserve_calibration)
if(IPOPT_FOUND)
  foreach(layer IN ITEMS ttserve_optim ttserve_solvers)
    ttserve_use_ipopt(${layer})
    target_compile_definitions(${layer} PUBLIC TTSERVE_HAS_IPOPT PRIVATE HAVE_CSTDDEF)
  endforeach()
endif()

ttserve_layer(scenarios)
target_link_libraries(ttserve_scenarios PUBLIC ttserve_solvers nlohmann_json::nlohmann_json
  PRIVATE PkgConfig::URDFDOM pugixml::pugixml Iconv::Iconv)
ttserve_open_assimp_late(ttserve_scenarios)
include(cmake/shipped.cmake)

ttserve_layer(results)
target_link_libraries(ttserve_results PUBLIC ttserve_scenarios PkgConfig::HDF5)
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
string(JOIN " " flags ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}} ${machine_flags})
add_custom_target(ttserve_build_info BYPRODUCTS build_info.cpp VERBATIM
  COMMAND ${CMAKE_COMMAND} "-DSOURCE_DIR=${PROJECT_SOURCE_DIR}"
    "-DOUTPUT=${PROJECT_BINARY_DIR}/build_info.cpp" -DVERSION=${PROJECT_VERSION}
    "-DCOMPILER=${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" "-DFLAGS=${flags}"
    -P "${PROJECT_SOURCE_DIR}/cmake/build_info.cmake")
target_sources(ttserve_results PRIVATE "${PROJECT_BINARY_DIR}/build_info.cpp")

ttserve_layer(batch)
target_link_libraries(ttserve_batch PUBLIC ttserve_results PRIVATE TBB::tbb)

ttserve_layer(hw)
target_link_libraries(ttserve_hw PUBLIC ttserve_results Threads::Threads PRIVATE pugixml::pugixml)

add_executable(ttserve)
ttserve_folders(folders cli *.cpp)
ttserve_sources(ttserve ${folders})
target_link_libraries(ttserve PRIVATE ttserve_batch ttserve_hw CLI11::CLI11 TBB::tbb)

include(cmake/report.cmake)
include(cmake/install.cmake)
include(cmake/fuzz.cmake)
if(TTSERVE_PYTHON_MODULE)
  include(cmake/python.cmake)
endif()

if(TTSERVE_BENCHMARKS)
  find_package(benchmark REQUIRED)
  add_executable(ttserve-micro)
  ttserve_sources(ttserve-micro bench/micro)
  target_link_libraries(ttserve-micro PRIVATE ttserve_hw benchmark::benchmark_main)
  include(cmake/peers.cmake)
endif()

if(TTSERVE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

# Finds the libraries, and names all that are missing at once. Each floor is Ubuntu 22.04's version.
set(missing_libraries "")
set(missing_apt "")
set(missing_conda "")

macro(ttserve_missing library apt conda)
  list(APPEND missing_libraries "${library}")
  string(APPEND missing_apt " ${apt}")
  string(APPEND missing_conda " ${conda}")
endmacro()

# The floor is compared here: given to find_package, it would turn down the next major version.
macro(ttserve_find_package package floor apt conda)
  find_package(${package} QUIET CONFIG)
  if(NOT ${package}_FOUND OR ${package}_VERSION VERSION_LESS ${floor})
    ttserve_missing("${package} >= ${floor}" ${apt} ${conda})
  endif()
endmacro()

macro(ttserve_find_module target module apt conda)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${target} QUIET IMPORTED_TARGET ${module})
    if(NOT ${target}_FOUND)
      ttserve_missing("${module}" "${apt}" "${conda}")
    endif()
  endif()
endmacro()

find_package(Threads REQUIRED)
find_package(Iconv REQUIRED)
ttserve_find_package(Eigen3 3.4 libeigen3-dev eigen)
ttserve_find_package(Boost 1.74 libboost-dev libboost-devel)
ttserve_find_package(fmt 8.1 libfmt-dev fmt)
ttserve_find_package(nlohmann_json 3.10 nlohmann-json3-dev nlohmann_json)
ttserve_find_package(TBB 2021.5 libtbb-dev tbb-devel)
ttserve_find_package(pugixml 1.12 libpugixml-dev pugixml)
ttserve_find_package(CLI11 2.1 libcli11-dev cli11)

find_package(PkgConfig QUIET)
if(NOT PKG_CONFIG_FOUND)
  ttserve_missing(pkg-config pkg-config pkg-config)
elseif(TTSERVE_IPOPT)
  pkg_check_modules(IPOPT IMPORTED_TARGET ipopt)
endif()
ttserve_find_module(NLOPT nlopt libnlopt-dev nlopt)
ttserve_find_module(HDF5 hdf5 libhdf5-dev hdf5)
ttserve_find_module(URDFDOM "urdfdom;console_bridge" "liburdfdom-dev libconsole-bridge-dev"
  "urdfdom console_bridge")
ttserve_find_module(ASSIMP assimp libassimp-dev assimp)

if(TTSERVE_PYTHON_MODULE)
  find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
  if(NOT Python_FOUND)
    ttserve_missing("the headers of Python >= 3.10" python3-dev python)
  endif()
endif()

if(missing_libraries)
  list(JOIN missing_libraries ", " missing_libraries)
  message(FATAL_ERROR "ttserve needs what was not found:\n  ${missing_libraries}\n"
    "On Debian or Ubuntu:\n  sudo apt-get install${missing_apt}\n"
    "Without root, use the environment.yml of ttserve, or:\n"
    "  conda install -c conda-forge${missing_conda}\n")
endif()

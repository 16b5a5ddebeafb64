# Gives a target the sources of some folders, and the project's warnings. In a unity build each
# folder is one translation unit, which makes a build from nothing and the lint several times faster.
function(ttserve_sources target)
  foreach(folder IN LISTS ARGN)
    file(GLOB sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/${folder}/*.cpp")
    string(MAKE_C_IDENTIFIER "${folder}" group)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP "${group}")
    target_sources(${target} PRIVATE ${sources})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  # GCC 12 sees faults that are not there in Eigen's vector loads.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers -Wno-psabi
    "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized;-Wno-array-bounds;-Wno-restrict>")
endfunction()

# The folders at and below `top` that hold a file like `pattern`, as paths from the project's root.
function(ttserve_folders result top pattern)
  file(GLOB_RECURSE paths CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
    "${PROJECT_SOURCE_DIR}/${top}/${pattern}")
  list(TRANSFORM paths REPLACE "/[^/]+$" "")
  list(REMOVE_DUPLICATES paths)
  set(${result} ${paths} PARENT_SCOPE)
endfunction()

# One layer of the product, with all its folders: the library ttserve::<layer>.
function(ttserve_layer layer)
  add_library(ttserve_${layer} STATIC)
  add_library(ttserve::${layer} ALIAS ttserve_${layer})
  set_target_properties(ttserve_${layer} PROPERTIES EXPORT_NAME ${layer} POSITION_INDEPENDENT_CODE ON)
  ttserve_folders(folders ${layer} *.cpp)
  ttserve_sources(ttserve_${layer} ${folders})
  target_compile_options(ttserve_${layer} PRIVATE -fno-math-errno -fno-semantic-interposition)
endfunction()

# Debian 13's Ipopt starts MPI as it loads, which is slow, and aborts where MPI does not like its
# surroundings. Only those who ask for Ipopt should pay for that, so such a one is opened late.
function(ttserve_use_ipopt target)
  list(GET IPOPT_LINK_LIBRARIES 0 library)
  file(STRINGS "${library}" needed_mpi REGEX "^libmpi(ch)?[.]so" LIMIT_COUNT 1)
  if(NOT needed_mpi)
    target_link_libraries(${target} PRIVATE PkgConfig::IPOPT)
    return()
  endif()
  target_include_directories(${target} SYSTEM PRIVATE ${IPOPT_INCLUDE_DIRS})
  target_compile_definitions(${target} PRIVATE "TTSERVE_IPOPT_LIBRARY=\"${library}\"")
  # A guess at a virtual call's target would name symbols of the library.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-devirtualize-speculatively>)
  target_link_libraries(${target} PRIVATE ${CMAKE_DL_LIBS})
endfunction()

# Assimp is not linked: it is opened by its soname when a mesh needs it.
function(ttserve_open_assimp_late target)
  list(GET ASSIMP_LINK_LIBRARIES 0 library)
  file(REAL_PATH "${library}" library)
  cmake_path(GET library PARENT_PATH folder)
  string(REGEX MATCH "libassimp[.]so([.][0-9]+)?" soname "${library}")
  target_include_directories(${target} SYSTEM PRIVATE ${ASSIMP_INCLUDE_DIRS})
  target_compile_definitions(${target} PRIVATE
    "TTSERVE_ASSIMP_FOLDER=\"${folder}\"" "TTSERVE_ASSIMP_NAME=\"${soname}\"")
  target_link_libraries(${target} PRIVATE ${CMAKE_DL_LIBS})
endfunction()

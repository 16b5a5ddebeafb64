# The program looks for its Python package in share/ttserve/python, beside or above its own folder.
# In the build folder that is a link to the source, so an edit needs no build.
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/share/ttserve/python")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/scripts/ttserve_report"
  "${PROJECT_BINARY_DIR}/share/ttserve/python/ttserve_report" SYMBOLIC)

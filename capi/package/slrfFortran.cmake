# slrf::fortran and slrf::fortran_static, from slrf_FORTRAN_SOURCE. A compiled module suits one compiler only, so the
# host's compiles it.
function(_slrf_add_module name library)
  if(NOT CMAKE_Fortran_COMPILER_LOADED OR NOT TARGET ${library} OR TARGET slrf::${name})
    return()
  endif()
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/slrf_${name}_modules")
  add_library(slrf_${name} STATIC EXCLUDE_FROM_ALL "${slrf_FORTRAN_SOURCE}")
  set_target_properties(slrf_${name} PROPERTIES Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
  target_include_directories(slrf_${name} INTERFACE "${modules}")
  target_link_libraries(slrf_${name} PUBLIC ${library})
  add_library(slrf::${name} ALIAS slrf_${name})
endfunction()

_slrf_add_module(fortran slrf::slrf)
_slrf_add_module(fortran_static slrf::static)

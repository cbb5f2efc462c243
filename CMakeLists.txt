# Builds slrf with cargo inside a CMake project, by FetchContent or add_subdirectory. The targets are those of
# find_package(slrf): slrf::slrf, slrf::static, slrf::fortran and slrf::fortran_static.
cmake_minimum_required(VERSION 3.18)
project(slrf LANGUAGES C)

string(COMPARE NOTEQUAL "${CMAKE_SYSTEM_NAME}" Linux is_not_linux)
option(SLRF_PURE_RUST "Build without OpenBLAS" OFF)
option(SLRF_PLAIN "Take cargo's own shared library, which needs neither bash nor GNU binutils" ${is_not_linux})
set(SLRF_CARGO_FLAGS "-p slrf-capi" CACHE STRING "The packages and features for cargo build")
set(SLRF_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(SLRF_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin" REQUIRED)

separate_arguments(flags NATIVE_COMMAND "${SLRF_CARGO_FLAGS}")
if(SLRF_PURE_RUST)
  list(APPEND flags --features pure-rust)
endif()
set(build "${SLRF_CARGO}" build --release --locked --target-dir "${SLRF_CARGO_TARGET_DIR}" ${flags})
set(out "${SLRF_CARGO_TARGET_DIR}/release")

add_library(slrf::slrf SHARED IMPORTED GLOBAL)
if(SLRF_PLAIN)
  set(libraries slrf::slrf)
  if(WIN32)
    set(files "${out}/slrf_capi.dll" "${out}/slrf_capi.dll.lib")
    set_target_properties(slrf::slrf PROPERTIES IMPORTED_IMPLIB "${out}/slrf_capi.dll.lib")
  else()
    set(files "${out}/libslrf_capi${CMAKE_SHARED_LIBRARY_SUFFIX}")
    set_target_properties(slrf::slrf PROPERTIES IMPORTED_NO_SONAME ON)
  endif()
  set(commands COMMAND ${build})
else()
  set(libraries slrf::slrf slrf::static)
  set(files "${out}/libslrf.so" "${out}/libslrf.a")
  set(messages "${PROJECT_BINARY_DIR}/cargo-messages.json")
  set(commands
    COMMAND ${build} --message-format=json-render-diagnostics > "${messages}"
    COMMAND "${PROJECT_SOURCE_DIR}/capi/link.sh" "${messages}" "${out}" libslrf.so.0)
  set_target_properties(slrf::slrf PROPERTIES IMPORTED_SONAME libslrf.so.0)
  add_library(slrf::static STATIC IMPORTED GLOBAL)
  # Only the build shows which system libraries it needs, so the linker reads them from a file.
  set_target_properties(slrf::static PROPERTIES
    IMPORTED_LOCATION "${out}/libslrf.a"
    INTERFACE_LINK_LIBRARIES "-Wl,@${out}/libslrf.libs")
endif()
list(GET files 0 shared_file)
set_target_properties(slrf::slrf PROPERTIES IMPORTED_LOCATION "${shared_file}")

# It always runs, since only cargo knows what is out of date.
add_custom_target(slrf_cargo ALL ${commands} BYPRODUCTS ${files} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" USES_TERMINAL VERBATIM)
foreach(library IN LISTS libraries)
  add_dependencies(${library} slrf_cargo)
  set_target_properties(${library} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")
endforeach()

set(slrf_FORTRAN_SOURCE "${PROJECT_SOURCE_DIR}/include/slrf.f90" CACHE INTERNAL "")
include(capi/package/slrfFortran.cmake)

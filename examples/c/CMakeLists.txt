# cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.13)
project(slrf_c_examples C)
find_package(slrf 0.1 REQUIRED)
option(STATIC "Link libslrf.a" OFF)
enable_testing()

foreach(example bar joined_bar matrix_free substructure)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} $<IF:$<BOOL:${STATIC}>,slrf::static,slrf::slrf> m)
  add_test(NAME ${example} COMMAND ${example})
endforeach()

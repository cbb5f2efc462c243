# A project that builds slrf along with itself: cmake -S . -B build && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.18)
project(slrf_fetched C Fortran)

include(FetchContent)
# In your project, give GIT_REPOSITORY and GIT_TAG, or a URL.
FetchContent_Declare(slrf SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/../..")
FetchContent_MakeAvailable(slrf)
enable_testing()

add_executable(bar ../c/bar.c)
target_link_libraries(bar $<IF:$<TARGET_EXISTS:slrf::static>,slrf::static,slrf::slrf> m)
add_test(NAME bar COMMAND bar)

add_executable(membrane ../fortran/membrane.f90)
target_link_libraries(membrane slrf::fortran)
add_test(NAME membrane COMMAND membrane)

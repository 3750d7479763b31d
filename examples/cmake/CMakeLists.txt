# A C++ project that finds an installed thetacfd:
#
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && build/fin
cmake_minimum_required(VERSION 3.15)
project(fin LANGUAGES CXX)

find_package(thetacfd 1.0 REQUIRED)

add_executable(fin fin.cpp)
target_compile_features(fin PRIVATE cxx_std_17)
target_link_libraries(fin PRIVATE thetacfd::thetacfd) # or thetacfd::mpi

# Lets loops in callbacks vectorise although they call sqrt() or pow().
target_compile_options(fin PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-fno-math-errno>)

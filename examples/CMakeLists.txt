cmake_minimum_required(VERSION 3.25)
project(plan_and_replan LANGUAGES CXX)

find_package(ttserve 1.0 REQUIRED)

add_executable(plan_and_replan plan_and_replan.cpp)
target_link_libraries(plan_and_replan PRIVATE ttserve::ttserve)

cmake_minimum_required(VERSION 3.25)
project(stsvend VERSION 0.3.0 LANGUAGES CXX)

include(cmake/toolchain.cmake)
include(cmake/targets.cmake)

# Each folder is one library, and links only the ones above it in this list that it names.
add_subdirectory(base)
add_subdirectory(net)
add_subdirectory(sts)
add_subdirectory(documents)
add_subdirectory(emulator)
add_subdirectory(hsm_driver)
add_subdirectory(seal)
add_subdirectory(db)
add_subdirectory(config)
add_subdirectory(idl)
add_subdirectory(server)
add_subdirectory(cli)

include(cmake/package.cmake)

option(STSVEND_TESTS "Build the tests" OFF)
if(STSVEND_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
pkg_check_modules(botan REQUIRED IMPORTED_TARGET botan-2)
include(GoogleTest)

set(STSVEND_JOIN ON)  # each file by itself would read GoogleTest's headers again

add_compile_options(-O0 -U_FORTIFY_SOURCE)  # halves the time to build the tests
precompiled_headers(test_headers <gmock/gmock.h>)
target_link_libraries(test_headers PRIVATE GTest::gmock)
set(STSVEND_HEADERS test_headers)

# unit_tests(FOLDER LIBRARY...) makes the program FOLDER_tests of the files in tests/FOLDER.
function(unit_tests folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(${folder}_tests ${sources})
  join_files(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE ${ARGN} GTest::gmock GTest::gtest_main rapidcheck)
  set(seed ENVIRONMENT "RC_PARAMS=seed=62055")
  if(STSVEND_SANITIZE)  # where a process takes longer to start than most tests take to run
    add_test(NAME ${folder} COMMAND ${folder}_tests --gtest_brief=1)
    set_tests_properties(${folder} PROPERTIES TIMEOUT 900 ${seed})
  else()
    gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 120 ${seed})
  endif()
endfunction()

unit_tests(base base)
unit_tests(sts sts)
unit_tests(documents documents)
unit_tests(emulator emulator documents PkgConfig::botan OpenSSL::Crypto)
unit_tests(hsm_driver hsm_driver documents emulator)
unit_tests(net net OpenSSL::SSL)
unit_tests(seal seal)
unit_tests(db db)
unit_tests(server server)
target_sources(server_tests PRIVATE db/fakes.cpp)

add_executable(street town/street.cpp)  # the town test's virtual meters
target_link_libraries(street PRIVATE emulator)

add_subdirectory(fuzz)

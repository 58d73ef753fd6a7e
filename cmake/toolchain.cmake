# Compiler settings for every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS ON)  # currency amounts and tokens need __int128
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_OPTIMIZE_DEPENDENCIES ON)  # a library does not wait for the ones that it links
# Some targets need these. All get them, so that all can use one set of precompiled headers.
add_compile_options(-fPIC -pthread -D_LARGEFILE64_SOURCE)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -D_FORTIFY_SOURCE=2")

# Designated initializers that leave members at their defaults are deliberate. GCC 12's -Wrestrict
# reports std::string concatenation falsely (GCC bug 105329), and its -Wsubobject-linkage takes the
# joined files of a folder for headers.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-subobject-linkage>" -fstack-protector-strong)
# Assertions stay on in every build, and name their file from the project's root.
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_compile_options(-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)

set(STSVEND_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(STSVEND_SANITIZE)
  add_compile_options(-fsanitize=${STSVEND_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${STSVEND_SANITIZE})
  if(STSVEND_SANITIZE MATCHES address)
    add_compile_definitions(STSVEND_CHECKS_LEAKS)
    # The same checks as calls, which compile sooner.
    add_compile_options($<$<CXX_COMPILER_ID:Clang>:-fsanitize-address-outline-instrumentation>)
  endif()
  if(STSVEND_SANITIZE MATCHES fuzzer)
    add_compile_options(-fsanitize-coverage-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/unreached.txt)
  endif()
endif()

find_program(CCACHE ccache)
if(CCACHE)
  # ccache needs these to cache a file that uses precompiled headers, and not to preprocess each file twice.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_DEPEND=1
                                  CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE})
  add_compile_options("$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
endif()

find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(Boost 1.81 REQUIRED COMPONENTS json url)
find_package(fmt REQUIRED)

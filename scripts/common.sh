# shellcheck shell=bash
# What the scripts share. They are for Debian 12 and 13, and work from any folder.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Where systems differ, an entry has alternatives: one that is installed will do, or else the first that apt offers.
# shellcheck disable=SC2034  # each script uses the lists that it needs
{
  run_packages=(
    ca-certificates ccache cmake g++ libargon2-dev libcli11-dev libev-dev libfmt-dev libgmime-3.0-dev libpq-dev
    libspdlog-dev libssl-dev libsystemd-dev libthrift-dev libxml2-dev libyaml-cpp-dev libzip-dev mold ninja-build
    pkgconf prometheus-cpp-dev thrift-compiler tzdata
    'libboost-json1.83-dev|libboost-json1.81-dev|libboost-json-dev'
    'libboost-url1.83-dev|libboost-url1.81-dev|libboost-url-dev'
    'libtcmalloc-minimal4t64|libtcmalloc-minimal4'
    'postgresql|postgresql-18|postgresql-17|postgresql-16|postgresql-15'
  )
  unit_test_packages=(libbotan-2-dev libgmock-dev libgtest-dev librapidcheck-dev)
  test_packages=(
    "${unit_test_packages[@]}" openssl python3-cryptography python3-openpyxl python3-psycopg2 python3-pytest
    python3-pytest-xdist python3-thrift python3-xlsxwriter python3-yaml
  )
  package_packages=(dpkg-dev file)
  # For the tests of the example clients, the package and the Compose file.
  test_packages+=("${package_packages[@]}" curl groff-base haproxy jq libthrift-java)
  # For the tests of wrong clocks, and the libraries of PgBouncer.
  test_packages+=(libfaketime 'libcares2|libc-ares2' 'libevent-2.1-7t64|libevent-2.1-7')
  # For the tests of the console and the OpenAPI description.
  test_packages+=(
    'chromium|chromium-browser' 'chromium-driver|chromium-chromedriver' 'chromium-sandbox|chromium-browser'
    fonts-dejavu-core poppler-utils python3-jsonschema python3-selenium
  )
  lint_packages=(clang-format-19 clang-tidy-22 eslint flake8 git mypy shellcheck)
  clang_packages=(clang-19 libclang-rt-19-dev)
}

is_installed() {
  local names
  IFS='|' read -ra names <<<"$1"
  [[ $(dpkg-query -W -f ' ${db:Status-Status} ' "${names[@]}" 2>/dev/null) == *' installed '* ]]
}

install_missing() {
  local package missing=() as_root=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "This script installs packages with apt. Without it, install the like of: ${missing[*]}" >&2
    return 1
  fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get satisfy ${missing[*]@Q}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -y -o DPkg::Lock::Timeout=300 --no-install-recommends satisfy "${missing[@]}" >/dev/null
}

# What the Java and Node examples need. A JDK or a Node that is on the PATH is used as it is.
install_example_tools() {
  command -v javac >/dev/null || install_missing default-jdk-headless
  command -v node >/dev/null || install_missing nodejs
  command -v npm >/dev/null || install_missing npm
  [[ $root/examples/node/node_modules -nt $root/examples/node/package-lock.json ]] ||
    npm ci --prefix "$root/examples/node" --ignore-scripts --no-audit --no-fund --loglevel=error
}

# unpack_tool PATH PACKAGE...
# Puts one program of the first package that apt offers in build/, unless it is on the PATH.
# Installing the package would start a server.
unpack_tool() (
  name=$(basename "$1")
  if command -v "$name" >/dev/null || [[ -x $root/build/$name ]]; then return; fi
  scratch=$(mktemp -d)
  trap 'rm -r "$scratch"' EXIT
  cd "$scratch"
  ((EUID != 0)) || chown _apt .  # the user as whom apt downloads
  for package in "${@:2}"; do
    apt-get -qq download "$package" 2>/dev/null || continue
    dpkg-deb --extract "$package"_*.deb .
    install -D "$1" "$root/build/$name"
    return
  done
  echo "The tests need $name. Run apt-get update as root, or put it on the PATH." >&2
  return 1
)

# configure FOLDER [CMAKE_OPTION...]
configure() {
  local folder=$root/$1
  shift
  cmake -S "$root" -B "$folder" -G Ninja --log-level=WARNING "$@" >/dev/null
}

# configure_sanitizer address|thread
# Configures build-address or build-thread. Both use Clang, and any warning fails.
# The first also checks for undefined behaviour, and tells the fuzzer which branches an input takes.
# The second compiles each file by itself, since joining files hides a missing #include.
configure_sanitizer() {
  local how=("-DSTSVEND_SANITIZE=address,undefined,fuzzer-no-link" -DSTSVEND_JOIN=WHOLE)
  [[ $1 == address ]] || how=(-DSTSVEND_SANITIZE=thread -DSTSVEND_JOIN=OFF)
  install_missing "${run_packages[@]}" "${test_packages[@]}" "${clang_packages[@]}"
  configure "build-$1" -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_COMPILE_WARNING_AS_ERROR=ON \
    -DSTSVEND_TESTS=ON "${how[@]}"
}

# run_unit_tests FOLDER
run_unit_tests() {
  ctest --test-dir "$root/$1" --parallel 4 --output-on-failure --no-tests=error | grep -v -e '^ *Start ' -e ' Passed '
}

# run_pytest [ARGUMENT...]
run_pytest() (
  cd "$root"
  /usr/bin/python3 -m pytest -q --numprocesses 4 --dist loadfile "$@"  # they mostly wait
)

# compiling COMMAND...
# Runs a compiler with its heap in huge pages, where the system offers them. That saves many page faults.
compiling() {
  GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864 "$@"
}

# build FOLDER [TARGET...]
build() {
  local folder=$root/$1
  shift
  compiling ninja -C "$folder" -j "$(nproc)" "$@"
}

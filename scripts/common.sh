# shellcheck shell=bash
# What the scripts share. They are for Debian 12, and work from any folder.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck disable=SC2034  # each script uses the lists that it needs
{
  run_packages=(
    ca-certificates ccache cmake g++ libargon2-dev libboost-json1.81-dev libboost-url1.81-dev
    libboost1.81-dev libcli11-dev libev-dev libfmt-dev libpq-dev libspdlog-dev libssl-dev
    libsystemd-dev libtcmalloc-minimal4 libthrift-dev libyaml-cpp-dev mold ninja-build pkg-config
    postgresql-15 prometheus-cpp-dev thrift-compiler
  )
  test_packages=(
    libbotan-2-dev libgmock-dev libgtest-dev librapidcheck-dev openssl python3-cryptography python3-psycopg2
    python3-pytest python3-pytest-xdist python3-thrift python3-yaml
  )
  package_packages=(dpkg-dev file)
  # For the tests of the example clients, the package and the Compose file.
  test_packages+=("${package_packages[@]}" curl groff-base haproxy jq libthrift-java)
  # For the tests of wrong clocks, and the libraries of PgBouncer.
  test_packages+=(libfaketime libc-ares2 libevent-2.1-7)
  # For the tests of the console and the OpenAPI description.
  test_packages+=(chromium chromium-driver chromium-sandbox fonts-dejavu-core python3-jsonschema python3-selenium)
  lint_packages=(clang-format-19 clang-tidy-19 eslint flake8 git mypy shellcheck)
  fuzz_packages=(clang-19 libclang-rt-19-dev)
}

install_missing() {
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "This script installs packages on Debian 12. Elsewhere, install the like of: ${missing[*]}" >&2
    return 1
  fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -y -o DPkg::Lock::Timeout=300 --no-install-recommends install "${missing[@]}" >/dev/null
}

# What the Java and Node examples need. A JDK or a Node that is on the PATH is used as it is.
install_example_tools() {
  command -v javac >/dev/null || install_missing default-jdk-headless
  command -v node >/dev/null || install_missing nodejs
  command -v npm >/dev/null || install_missing npm
  [[ $root/examples/node/node_modules -nt $root/examples/node/package-lock.json ]] ||
    npm ci --prefix "$root/examples/node" --ignore-scripts --no-audit --no-fund --loglevel=error
}

# unpack_tool PACKAGE PATH
# Puts one program of a package in build/, unless it is on the PATH. Installing the package would start a server.
unpack_tool() (
  name=$(basename "$2")
  if command -v "$name" >/dev/null || [[ -x $root/build/$name ]]; then return; fi
  scratch=$(mktemp -d)
  trap 'rm -r "$scratch"' EXIT
  cd "$scratch"
  ((EUID != 0)) || chown _apt .  # the user as whom apt downloads
  if ! apt-get -qq download "$1"; then
    echo "The tests need $name. Run apt-get update as root, or put it on the PATH." >&2
    return 1
  fi
  dpkg-deb --extract "$1"_*.deb .
  install -D "$2" "$root/build/$name"
)

# configure FOLDER [CMAKE_OPTION...]
configure() {
  local folder=$root/$1
  shift
  cmake -S "$root" -B "$folder" -G Ninja --log-level=WARNING "$@" >/dev/null
}

# build FOLDER [TARGET...]
build() {
  local folder=$root/$1
  shift
  ninja -C "$folder" -j "$(nproc)" "$@"
}

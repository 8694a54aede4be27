# What the scripts share: installing Debian packages, and building. Source it from bash.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# need_packages GROUP...: installs what is missing of those groups of scripts/packages.txt.
need_packages() {
  local wanted missing=() package sudo=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so install the equivalents of scripts/packages.txt yourself." >&2
    return
  fi
  wanted=$(awk -v groups=" $* " '/^\[/ { on = index(groups, " " substr($1, 2, length($1) - 2) " "); next }
                                 on && /^[a-z]/ { print $1 }' "$root/scripts/packages.txt")
  for package in $wanted; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing ${missing[*]}" >&2
  if [ "$(id -u)" -ne 0 ]; then
    sudo=(sudo)
    command -v sudo >/dev/null || { echo "That needs root, and there is no sudo." >&2; return 1; }
  fi
  "${sudo[@]}" apt-get update -qq >&2
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# configure FOLDER [CMAKE OPTION...]: a folder that exists keeps its generator and its other options.
configure() {
  local folder=$root/$1 generator=()
  shift
  [ -f "$folder/CMakeCache.txt" ] || generator=(-G Ninja)
  [ -z "${CI:-}" ] || set -- -DSLOPE_WERROR=ON "$@"
  cmake -S "$root" -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >&2
}

# build FOLDER [TARGET...]
build() {
  local folder=$root/$1
  shift
  cmake --build "$folder" --parallel "$(nproc)" ${1:+--target} "$@" >&2
}

# build_tools core|all: the commands and libraries alone, which need none of the tests' packages. With `core`, a new
# build folder also leaves out the extensions.
build_tools() {
  local extensions=ON
  [ "$1" != core ] || extensions=OFF
  if [ ! -f "$root/build/cmake_install.cmake" ]; then
    configure build -DSLOPE_BUILD_TESTS=OFF -DSLOPE_BUILD_QUERY=$extensions -DSLOPE_BUILD_PACK=$extensions
  elif [ $extensions = ON ]; then
    configure build -DSLOPE_BUILD_QUERY=ON -DSLOPE_BUILD_PACK=ON
  fi
  build build slopec slope_tool
}

# For programs built under ThreadSanitizer. The OpenMP runtime is not, so Archer tells how that synchronises.
watch_threads() {
  OMP_TOOL_LIBRARIES=$(llvm-config-19 --libdir)/libarcher.so
  export OMP_TOOL_LIBRARIES TSAN_OPTIONS=ignore_noninstrumented_modules=1:halt_on_error=1
}

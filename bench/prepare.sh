# shellcheck shell=bash
# Sourced by the benchmark commands, which stay in the caller's directory.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
# shellcheck source=tools/common.sh
source "$root/tools/common.sh"

# prepare TARGET...: installs and builds what is missing. Standard output is kept for the figures.
prepare() {
  "$root/tools/setup"
  configure "$root/build" "$root"
  compile "$root/build" "$@"
} >&2

# drive MODULE ARGUMENT...
drive() {
  PYTHONPATH=$root:$root/tools exec "$python" -m "bench.drivers.$1" "${@:2}"
}

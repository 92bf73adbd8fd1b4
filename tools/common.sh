# shellcheck shell=bash
# Shared by the scripts, which source it from the top of the tree.

# Debian's modules belong to this one, whatever comes first in PATH.
python=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1

passed=0
failed=0

# configure DIRECTORY [MESON_OPTION...]
configure() {
  [[ -f $1/build.ninja ]] || meson setup "$@"
}

# compile DIRECTORY TARGET...
compile() {
  ninja -j "$(nproc)" -C "$@"
}

# check TITLE COMMAND...: counts as one test.
check() {
  echo "== $1"
  if "${@:2}"; then
    ((++passed))
  else
    ((++failed))
    echo "FAILED: $1"
  fi
}

# suite TITLE JUNIT_REPORT COMMAND...: counts the cases in the report that the command writes.
suite() {
  local status=0 good=0 bad=0
  echo "== $1"
  rm -f "$2"
  "${@:3}" || status=$?
  [[ ! -f $2 ]] || read -r good bad < <("$python" tools/lab/tally.py "$2") || true
  # A broken build, a crash or a leak at exit fails no case of its own.
  if ((bad == 0 && (status != 0 || good == 0))); then bad=1; fi
  ((bad == 0)) || echo "FAILED: $1"
  passed=$((passed + good))
  failed=$((failed + bad))
}

summarize() {
  echo "$passed passed, $failed failed"
  ((failed == 0))
}

# Prints a Python that the installer in folder $1 accepts for the action $2, or fails.
# Never Apple's /usr/bin/python3 on a Mac: it is too old, and asks to install Xcode's tools.
find_python() {
  for name in python3.13 python3.12 python3.11 python3.14 python3; do
    for python in "$(command -v "$name")" "/usr/local/bin/$name" "/opt/homebrew/bin/$name"; do
      [ "$python $(uname)" != "/usr/bin/python3 Darwin" ] && [ -x "$python" ] || continue
      if "$python" -E -s -B "$1" accepts "$2" </dev/null >/dev/null 2>&1; then
        printf '%s\n' "$python"
        return 0
      fi
    done
  done
  return 1
}

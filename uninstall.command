#!/bin/sh
# Removes mcep-xl from a Mac. Workbooks and Python stay.
here=$(cd "$(dirname "$0")" && pwd)
. "$here/installer/find-python.sh"
if python=$(find_python "$here/installer" uninstall); then
  exec "$python" -E -s -B "$here/installer" uninstall
fi
echo "Python is gone from this Mac, so mcep-xl cannot remove itself. Install Python, and try again."
exit 1

#!/bin/sh
# Installs or upgrades mcep-xl for this user, on a Mac. Double-click it.
here=$(cd "$(dirname "$0")" && pwd)
. "$here/installer/find-python.sh"
if python=$(find_python "$here/installer" install); then
  exec "$python" -E -s -B "$here/installer" install "$@"
fi
wanted=$(head -n 1 "$here/wheels/python.txt" 2>/dev/null | tr -d '\r')
page=https://www.python.org/downloads/macos/
echo "mcep-xl needs Python ${wanted:-3.13}, and this Mac has no Python that will do."
echo "Get it from $page and then double-click install.command again."
printf 'Open that page now? Type y or n, and press Return: '
read -r answer
case $answer in [yY]*) open "$page" ;; esac
exit 1

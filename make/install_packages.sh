#!/usr/bin/env bash
# Installs the Debian packages named, unless they are all there already.
set -euo pipefail
installed=$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -c '^installed' || true)
[ "$installed" -ge $# ] && exit
sudo=$([ "$(id -u)" = 0 ] || echo sudo)
$sudo apt-get -qq update
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@" >/dev/null

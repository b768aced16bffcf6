#!/usr/bin/env bash
# Unpacks Debian 13's MicroPython source into the folder given, leaving the system's apt state as it is.
set -euo pipefail
target=$(realpath -m "$1")
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
mkdir -p "$state/lists/partial" "$state/cache" "$(dirname "$target")"

mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$' || true)
if [ -z "$mirror" ]; then
    echo "error: no Debian mirror among apt's sources; set MICROPYTHON to a MicroPython checkout" >&2
    exit 1
fi
echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >"$state/sources.list"
apt=(apt-get -qq -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-
     -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache" -o "APT::Sandbox::User=$(id -un)")
cd "$state"
"${apt[@]}" update
"${apt[@]}" source --download-only micropython=1.25.0+ds-1
dpkg-source --no-check --extract micropython_*.dsc source >/dev/null
mv source "$target"

#!/usr/bin/env bash
# Installs the last commit as users do, away from the checkout, and runs it: from a git URL, then from a wheel.
set -euo pipefail
checkout=$(git rev-parse --show-toplevel)
away=$(mktemp -d)
trap 'rm -rf "$away"' EXIT
cd "$away"
python3 -m venv env
pip() { env/bin/python -m pip --quiet --disable-pip-version-check "$@"; }
try() {
    env/bin/kinelet demo --out "$1"
    env/bin/kinelet analyze "$1/demo.klog" --out "$1/again"
    cmp "$1/events.csv" "$1/again/demo/events.csv"
    test -s "$1/again/demo/report.html"
}

pip install build "git+file://$checkout"
try from-git

git clone --quiet "$checkout" source
env/bin/python -m build source --outdir dist >build.log 2>&1 || { cat build.log; exit 1; }
env/bin/python -m zipfile --list dist/*.whl | cut -d' ' -f1 | sort >packed
git -C source ls-files hostlib device config | sed -E 's,^(hostlib|device)/,,; s,^config/,kinelet_profiles/,' | sort >tracked
if comm -23 tracked packed | grep .; then echo "error: the wheel lacks those files" >&2; exit 1; fi
rm -rf source
pip install --force-reinstall --no-deps dist/*.whl
try from-wheel

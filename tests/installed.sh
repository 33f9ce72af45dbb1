#!/usr/bin/env bash
# Installs the wheel, and then the git URL, each into a clean environment, and runs every example.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"

for source in "$scratch"/wheels/*.whl "git+file://$checkout"; do
    cd "$(mktemp -d "$scratch/XXXX")"
    "${PYTHON:-python3}" -m venv venv
    venv/bin/pip install --quiet "$source"
    faultbed=$PWD/venv/bin/faultbed
    "$faultbed" run --out default >/dev/null 2>&1
    for name in $("$faultbed" init | cut -d' ' -f1); do
        command=$("$faultbed" init "$name" | sed -n 's/^Try: faultbed //p')
        [[ $command == study* ]] && command+=" --set study.programs=1 --set study.replications=1"
        [[ -z $command ]] || "$faultbed" $command >log 2>&1 || { cat log; exit 1; }
        rm -rf results
    done
    echo "ok: $source"
done

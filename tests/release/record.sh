#!/usr/bin/env bash
# Records a release, by running that commit's own code: its interface, and a file of each format.
# Usage: record.sh COMMIT [PART...]. The parts are "interface" and those of write_files.py.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
commit=$(git -C "$here" rev-parse --short=7 "$1")
python=${PYTHON:-$here/../../.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git -C "$here/../.." archive "$commit" jaxfield | tar -x -C "$work"
export PYTHONPATH=$work
shift

for part in ${@:-interface models properties grids bodies approximations checkpoints seismic}; do
    if [ "$part" = interface ]; then
        "$python" "$here/interface.py" > "$work/interface.json"
        mv "$work/interface.json" "$here/interfaces/$commit.json"
    else
        "$python" "$here/write_files.py" "$part" "$here/synthetic/$commit/$part"
    fi
done

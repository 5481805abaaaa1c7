# What the scripts in this folder share. PYTHON chooses the interpreter.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export OPENBLAS_NUM_THREADS=1 PIP_DISABLE_PIP_VERSION_CHECK=1

step() {
    printf '\n== %s\n' "$*"
}

# Make a virtual environment of this name, and enter it.
fresh_environment() {
    if declare -F deactivate >/dev/null; then deactivate; fi
    "${PYTHON:-python3}" -m venv "$work/$1"
    source "$work/$1/bin/activate"
}

# Install the dependencies and those of one extra, without building the package.
install_extra() {
    python - "$1" >"$work/requirements.txt" <<'END'
import sys, tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
print(*project["dependencies"], *project["optional-dependencies"][sys.argv[1]], sep="\n")
END
    pip install --quiet --requirement "$work/requirements.txt"
}

# Run a build quietly. Fail if it fails, or if Cython, the compiler or the linker warns.
build_cleanly() {
    if ! "$@" >"$work/build.log" 2>&1; then
        cat "$work/build.log"
        return 1
    fi
    if grep -E -A 6 '(^|[[:space:]])(warning|performance hint):' "$work/build.log"; then
        echo "The build gave warnings." >&2
        return 1
    fi
}

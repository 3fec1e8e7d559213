# Sourced by the other scripts: makes sure that the environment exists, and puts it on PATH.
# FEM_THERMAL_VENV moves it from .venv; PYTHON names the interpreter to build it with.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${FEM_THERMAL_VENV:-$root/.venv}

say() { echo "fem_thermal: $*" >&2; }
fail() { say "$@"; exit 1; }

# Installs Debian packages where that needs no password; otherwise prints the command.
install_packages() {
    local runner=()
    if [ "$(id -u)" != 0 ]; then runner=(sudo -n); fi
    if command -v apt-get >/dev/null && "${runner[@]}" true 2>/dev/null; then
        say "installing $*"
        "${runner[@]}" apt-get update -qq >&2 || true
        "${runner[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2 && return
    fi
    fail "some system packages are missing. Run: sudo apt-get update && sudo apt-get install -y $*"
}

ensure_system_libraries() {
    local missing=() known entry
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
    for entry in libGLU.so.1=libglu1-mesa libGL.so.1=libgl1 libXft.so.2=libxft2 libXinerama.so.1=libxinerama1 \
        libXcursor.so.1=libxcursor1 libgomp.so.1=libgomp1 libOSMesa.so=libosmesa6; do
        [[ $known == *"${entry%=*}"* ]] || missing+=("${entry#*=}")
    done
    command -v gcc >/dev/null || missing+=(gcc libc6-dev)
    [ ${#missing[@]} = 0 ] || install_packages "${missing[@]}"
}

find_python() {
    local candidate
    for candidate in ${PYTHON:-} python3.12 python3.13 python3 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python3 \
        python3.14 "$(uv python find --system '>=3.12' 2>/dev/null)"; do
        # From the root, where .python-version steers pyenv.
        (cd "$root" && "$candidate" -c 'import sys; assert sys.version_info >= (3, 12); print(sys.executable)' 2>/dev/null) && return
    done
    return 1
}

ensure_python() {
    if ! python=$(find_python) && ! command -v python3 >/dev/null; then
        install_packages python3 python3-venv python3-dev
    fi
    python=$(find_python) ||
        fail "found no Python 3.12 or newer (Debian 12 has 3.11). Run 'pyenv install 3.12' or 'uv python install 3.12', or set PYTHON"
    # Debian ships venv's installer, and the headers that DOLFINx compiles against, apart from Python.
    "$python" -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ||
        install_packages "$(basename "$(realpath "$python")")"-{venv,dev}
}

build_environment() {
    local stamp
    stamp="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
    [ -x "$venv/bin/python" ] && [ "$(cat "$venv/.built-from" 2>/dev/null)" = "$stamp" ] && return
    ensure_python
    say "building the environment in $venv; this takes a minute or two, once"
    "$python" -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --constraint "$root/constraints.txt" --editable "$root[wheel,dev]" >&2
    "$venv/bin/python" -m compileall -q "$root/fem_thermal" >&2 || true
    echo "$stamp" >"$venv/.built-from"
}

ensure_system_libraries
build_environment
export PATH="$venv/bin:$PATH"

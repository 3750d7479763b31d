#!/bin/sh
# What each make goal needs from the system.
#
#   packages.sh require GOAL...   names the missing packages, and fails if there are any
#   packages.sh install GOAL...   installs them with apt-get, through sudo unless run as root
#
# The goal "everything" stands for all goals. Packages are found by probing for what they provide,
# so that `require` also works on systems other than Debian.
set -eu
: "${CC:=cc}" "${PKG_CONFIG:=pkg-config}" "${PYTHON:=/usr/bin/python3}"

TESTS=check,validate,check-python,check-mpi,check-install,check-ports,coverage

# Debian package, the goals that need it, and its probe.
table() {
    cat <<END
make                build                        has_program make
gcc                 build                        has_program ${CC%% *}
libc6-dev           build                        has_header stdio.h
pkg-config          build                        can_find_lapack
liblapacke-dev      build                        has_lapack lapacke
libopenblas-dev     build                        has_lapack openblas
pkg-config          $TESTS,fuzz,lint,tidy,bench  has_program $PKG_CONFIG
check               $TESTS,fuzz,lint,tidy        has_library check
locales             $TESTS                       test -e /usr/share/i18n/locales/de_DE
python3-numpy       $TESTS,run,figures,bench,lint  has_module numpy
python3-matplotlib  $TESTS,run,figures           has_module matplotlib
python3-scipy       $TESTS,bench                 has_module scipy
python3-numba       check-python,bench           has_module numba
python3-pip         check-install                has_module pip
python3-setuptools  check-install                has_module setuptools
python3-wheel       check-install                has_module wheel
python3-vtk9        $TESTS                       has_module vtkmodules
gfortran            $TESTS,lint                  has_program gfortran
g++                 check-install,check-ports,lint  has_program g++
cmake               check-install                has_program cmake
git                 check-install                has_program git
libopenmpi-dev      check-mpi,check-install,check-ports,lint,tidy,bench  has_mpi
openmpi-bin         check-mpi,check-install,bench                        has_program mpirun
libmpich-dev        check-ports                  has_library mpich
mpich               check-ports                  has_program mpiexec.mpich
gcc-aarch64-linux-gnu  check-ports               has_program aarch64-linux-gnu-gcc
libc6-dev-arm64-cross  check-ports               test -e /usr/aarch64-linux-gnu/include/stdio.h
qemu-user           check-ports                  has_program qemu-aarch64
libpetsc-real-dev   bench,peers,lint,tidy        has_library PETSc
libsundials-dev     bench,peers,lint,tidy        has_header cvode/cvode.h
gcovr               coverage                     has_program gcovr
abigail-tools       abi-check,abi-record         has_program abidiff
python3             abi-check                    has_program $PYTHON
clang               fuzz,lint,tidy               has_program clang
libclang-rt-dev     fuzz                         has_clang_file libclang_rt.fuzzer*.a
libomp-dev          fuzz,lint,tidy               has_clang_file omp.h
clang-format        format,lint                  has_program clang-format
clang-tidy          tidy,lint                    has_program clang-tidy
flake8              lint                         has_module flake8
mypy                lint,check-install           has_module mypy
shellcheck          lint                         has_program shellcheck
END
}

has_program() { command -v "$1"; }
has_library() { "$PKG_CONFIG" --exists "$1"; }
has_header() { echo "#include <$1>" | $CC -E -x c -; }
links() { echo 'int main(void) { return 0; }' | $CC -x c - -o /dev/null "$1"; }
has_lapack() { [ -n "${LAPACK_LIBS:-}" ] || has_library "$1" || links "-l$1"; }
can_find_lapack() { has_program "$PKG_CONFIG" || { has_lapack lapacke && has_lapack openblas; }; }
has_mpi() {
    [ -n "${MPI_LIBS:-}${MPICC:-}" ] || has_header mpi.h || has_program mpicc ||
        has_library mpi-c || has_library ompi-c || has_library mpich
}
has_clang_file() { find "$(clang -print-resource-dir)/" -name "$1" | grep .; }
has_module() { "$PYTHON" -c "import importlib.util as u, sys; sys.exit(not u.find_spec('$1'))"; }

# Prints the packages that the given goals lack, each followed by a space.
missing() {
    set -f
    table | while read -r package goals probe; do
        for goal; do
            case ",$goals,everything," in *",$goal,"*)
                $probe >/dev/null 2>&1 </dev/null || echo "$package"
                break
            esac
        done
    done | awk '!seen[$0]++ { printf "%s ", $0 }'
}

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

apt_get() {
    set -- env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 "$@"
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    has_program apt-get >/dev/null ||
        fail "There is no apt-get here. Install this system's counterparts of: $*"
    [ "$(id -u)" -eq 0 ] || has_program sudo >/dev/null ||
        fail "There is no sudo here. As root, run: apt-get install $*"
    echo "Installing $*"
    apt_get update || echo "The package lists could not all be renewed; trying those at hand." >&2
    apt_get install -y --no-install-recommends "$@"
}

action=${1:-}
case $action in
require | install) shift ;;
*) fail "usage: $0 require|install GOAL..." ;;
esac

packages=$(missing "$@")
if [ -n "$packages" ] && [ "$action" = install ]; then
    # shellcheck disable=SC2086
    install_packages $packages
    packages=$(missing "$@")
    [ -z "$packages" ] || fail "Installed, yet not found with CC=$CC PYTHON=$PYTHON: $packages"
fi
[ -z "$packages" ] || fail "Missing Debian packages: ${packages% }" \
    "To install them and go on, run: make deps $(echo "$*" | sed 's/^build$/all/')"

#!/bin/sh
# arm64_root.sh DIRECTORY: unpacks Debian's arm64 LAPACKE and OpenBLAS into DIRECTORY/include and
# DIRECTORY/lib. apt keeps its lists there too, so that the system's packages stay as they are.
set -eu
root=$1
[ ! -e "$root/complete" ] || exit 0
rm -rf "$root"
mkdir -p "$root/lists/partial" "$root/include" "$root/lib"
cd "$root"
: >status

arm64_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o Acquire::Languages=none \
        -o Dir::State::Lists="$PWD/lists" -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD" \
        -o Acquire::Retries=3 "$@"
}

arm64_apt update || echo "The package lists could not all be read; trying those at hand." >&2
arm64_apt download liblapacke liblapacke-dev libtmglib3 libopenblas0-pthread \
    libopenblas-pthread-dev libgfortran5
for package in *.deb; do dpkg-deb -x "$package" unpacked; done

cp unpacked/usr/include/*.h unpacked/usr/include/aarch64-linux-gnu/openblas-pthread/*.h include
cp -P unpacked/usr/lib/aarch64-linux-gnu/*.so* unpacked/usr/lib/aarch64-linux-gnu/openblas-pthread/*.so* lib
rm -rf unpacked lists ./*.deb ./*.bin
: >complete

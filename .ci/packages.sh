# Installs Debian packages. Sourced by the scripts beside it.

as_root() {
    # apt fails if another script is using it.
    if [ "$(id -u)" = 0 ]; then flock /var/lib/apt "$@"; else sudo flock /var/lib/apt "$@"; fi
}

refresh_packages() {
    [ -n "${packages_are_fresh-}" ] || as_root apt-get -qq update
    packages_are_fresh=1
}

need_packages() {
    local package absent=()
    for package; do
        dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || absent+=("$package")
    done
    [ ${#absent[@]} = 0 ] && return
    refresh_packages
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq --yes --no-install-recommends \
        -o DPkg::Lock::Timeout=600 install "${absent[@]}" >/dev/null
}

# The robot's end of a deployment: sh target.sh ACTION FOLDER [ARGUMENT…]. POSIX sh and basic utilities only.
#
#   FOLDER/releases/NAME/            a bundle
#   FOLDER/releases/NAME/.previous   a link to the release that it replaced
#   FOLDER/current                   a link to one release; renaming over it is the only step that takes effect
#
# The result goes to stdout and progress to stderr. Nothing here starts the relay or opens the robot's bus.
set -eu
action=$1
case $2 in /*) folder=$2 ;; *) folder=$PWD/$2 ;; esac
shift 2

fail() {
    printf 'capriole-error: %s\n' "$*" >&2
    exit 1
}

not_ours() { fail "$folder/$1 is not Capriole's; move it, or choose another folder with --dir"; }

release_at() { if [ -L "$1" ]; then basename "$(readlink "$1")"; fi; }

refuse_if_flying() {
    if grep -qs '@capriole-controller' /proc/net/unix; then
        fail "a controller is running; wait for it, or end it there with \`run stop\`"
    fi
}

refuse_foreign_current() {
    if [ -e "$folder/current" ] || [ -L "$folder/current" ]; then
        case $(readlink "$folder/current") in *releases/release-*) ;; *) not_ours current ;; esac
    fi
}

take_lock() {
    refuse_foreign_current
    mkdir -p "$folder/releases" || fail "cannot create $folder; choose another folder with --dir"
    cd "$folder"
    if [ -e .incoming ] && [ ! -L .lock ]; then not_ours .incoming; fi # a killed deployment leaves both
    if ! ln -s "$$" .lock 2>/dev/null; then
        holder=$(readlink .lock) || fail "cannot write in $folder; choose another folder with --dir"
        case $holder in *[!0-9]*) not_ours .lock ;; esac
        if kill -0 "$holder" 2>/dev/null; then
            fail "another deployment is under way (process $holder); if it is not, remove $folder/.lock"
        fi
        rm -f .lock
        ln -s "$$" .lock || fail "another deployment is under way"
    fi
    trap 'rm -rf "$folder/.incoming"; rm -f "$folder/.lock"' EXIT
    trap 'exit 1' HUP INT TERM PIPE
    rm -rf .incoming # what a killed deployment left
}

# Before anything in the release is run, because a damaged interpreter cannot vouch for itself.
verify() {
    if ! report=$(cd "$1" && sha256sum -c SHA256SUMS 2>&1); then
        fail "corrupted files in $2: $(printf '%s\n' "$report" | grep -v ': OK$' | head -n 3 | tr '\n' ' ')"
    fi
}

relink() {
    if [ -e "$2.new" ] && [ ! -L "$2.new" ]; then not_ours "$2.new"; fi
    rm -f "$2.new"
    ln -s "$1" "$2.new"
    mv -fT "$2.new" "$2"
}

switch_to() {
    old=$(release_at current)
    "releases/$1/run" status >/dev/null || fail "a controller has been started; deploy when it has ended"
    if [ -n "$old" ]; then relink "../$old" "releases/$1/.previous"; fi
    sync
    echo "Switching to $1" >&2 # fails, and so stops here, if the workstation has gone
    relink "releases/$1" current
    sync
}

check() {
    for tool in basename cat df dirname grep head ln mkdir mv readlink rm sha256sum sync tail tar tr uname; do
        command -v "$tool" >/dev/null || fail "it has no \`$tool\`; install coreutils, grep and tar, or busybox"
    done
    case $(uname -sm) in
        "Linux x86_64") [ ! -r /proc/cpuinfo ] || grep -q sse4_2 /proc/cpuinfo || fail "its processor lacks SSE4.2" ;;
        "Linux aarch64") ;;
        *) fail "it is $(uname -sm); a bundle is for Linux on x86_64 or aarch64" ;;
    esac
    refuse_if_flying
    existing=$folder
    while [ ! -e "$existing" ]; do existing=$(dirname "$existing"); done
    [ -d "$existing" ] && [ -w "$existing" ] || fail "cannot write in $existing; choose another folder with --dir"
    refuse_foreign_current
    echo "kernel=$(uname -r)"
    echo "arch=$(uname -m)"
    echo "robot=$(grep -s '^ "robot":' "$folder/current/manifest.json" | tr -d ' ",')"
    echo "disk=$(df -Pk "$existing" 2>/dev/null | tail -n 1)"
    echo "current=$(release_at "$folder/current")"
    echo "previous=$(release_at "$folder/current/.previous")"
}

install() {
    refuse_if_flying
    take_lock
    mkdir .incoming
    tar -x -o -C .incoming -f - || fail "the copy broke off; check the link and the free space"
    verify .incoming "the copy"
    .incoming/run selftest --json </dev/null || fail "the self-test did not pass"
    mv -T .incoming "releases/$1"
    switch_to "$1"
    "releases/$1/run" prune >&2 </dev/null || true
}

rollback() {
    refuse_if_flying
    [ -d "$folder/current/.previous" ] || fail "$folder has no earlier release to go back to"
    take_lock
    previous=$(release_at current/.previous)
    verify "releases/$previous" "the earlier release"
    switch_to "$previous"
    echo "$previous"
}

replay() {
    [ -x "$folder/current/run" ] || fail "nothing is deployed in $folder; deploy first"
    refuse_if_flying
    take_lock
    cat >.incoming
    current/run replay .incoming --realtime --json </dev/null || true
}

"$action" "$@"

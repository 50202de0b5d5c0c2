# Sets $bun to the pinned Bun binary, searching upwards from $root as Node does for packages.
# Bun's install script moves the binary from @oven/bun-* to bun/bin. With scripts blocked it stays
# where it is, and bun/bin holds only a stub.
find_bun() {
  folder=$root
  while :; do
    for bun in "$folder"/node_modules/@oven/bun-*/bin/bun; do
      [ -x "$bun" ] || continue
      case $bun in
        *-musl/bin/bun) [ -e /lib/ld-musl-x86_64.so.1 ] || [ -e /lib/ld-musl-aarch64.so.1 ] || continue ;;
        *-android/bin/bun) [ -d /system/bin ] || continue ;;
      esac
      return
    done
    bun=$folder/node_modules/bun/bin/bun.exe
    [ -x "$bun" ] && return
    [ -n "$folder" ] || break
    folder=${folder%/*}
  done
  echo "brain: cannot find Bun. Run \"npm install\" in $root, without --omit=optional." >&2
  exit 1
}
find_bun

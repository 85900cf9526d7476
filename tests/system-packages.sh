#!/usr/bin/env bash
# Installs the Debian packages that the tests run against. Where that isn't possible it says so and
# goes on: the tests concerned then skip, or fail under CI=true.
set -u
wanted="influxdb nginx curl chromium libportaudio2 libasound2-data libasound2-plugins pulseaudio pulseaudio-utils systemd"

missing=""
for package in $wanted; do
  dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo --non-interactive"
# shellcheck disable=SC2086
if ! { $as_root apt-get update -qq &&
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing; } >/dev/null; then
  echo "Some tests need packages that couldn't be installed. On Debian: sudo apt-get install$missing" >&2
fi

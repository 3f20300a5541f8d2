#!/bin/sh
# Reruns every study of the paper. Each gets a folder in OUT with results.csv, and its figures in report.html.
#
#   scripts/paper.sh [OUT] [options for the studies on measured wind, such as --set include=wind-entsoe.toml]
#
# GUSTFLOW names the binary; by default it is built from this checkout.
set -eu
root=$(dirname "$0")/..
out=out/paper
case ${1:--} in -*) ;; *) out=$1 && shift ;; esac

gustflow() {
    if [ -n "${GUSTFLOW:-}" ]; then
        command "$GUSTFLOW" "$@"
    else
        cargo run --quiet --release --manifest-path "$root/Cargo.toml" -- "$@"
    fi
}

gustflow sweep "$root/configs/paper/case5-artificial.toml" --out "$out/case5-artificial"
for study in case5-wind case39 case57 cost time; do
    gustflow sweep "$root/configs/paper/$study.toml" --out "$out/$study" "$@"
done

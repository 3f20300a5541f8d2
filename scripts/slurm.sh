#!/bin/sh
# Runs a sweep or a backtest as a Slurm job array, and merges the shards into OUT/merged.
#
#   scripts/slurm.sh SHARDS OUT sweep STUDY [options]
#   scripts/slurm.sh SHARDS OUT backtest STUDY --from DATE --to DATE [options]
#
# OUT must be on a file system that the nodes share. GUSTFLOW names the binary, and Slurm's own SBATCH_* variables
# set the partition, account and time limit. CORES gives each shard that many cores, and 1 by default. MEMORY gives
# it that much memory, as in 4G. Slurm allows at most 1000 shards unless its MaxArraySize is raised. Submit it again
# after a failure: the shards resume.
set -eu
gustflow=${GUSTFLOW:-gustflow}

case ${1:-} in
shard)
    count=$2 out=$3
    shift 3
    exec "$gustflow" "$@" --shard "$SLURM_ARRAY_TASK_ID/$count" --out "$out/$SLURM_ARRAY_TASK_ID-of-$count"
    ;;
merge)
    exec "$gustflow" merge "$3"/*-of-"$2" --out "$3/merged"
    ;;
'' | *[!0-9]*)
    sed -n '2,10s/^# \{0,1\}//p' "$0" >&2
    exit 2
    ;;
esac

mkdir -p "$2/logs"
array=$(sbatch --parsable --job-name=gustflow --array=1-"$1" --cpus-per-task="${CORES:-1}" ${MEMORY:+"--mem=$MEMORY"} \
    --output="$2/logs/%a.log" "$0" shard "$@")
merge=$(sbatch --parsable --job-name=gustflow-merge --dependency=afterok:"${array%%;*}" --kill-on-invalid-dep=yes \
    ${MEMORY:+"--mem=$MEMORY"} \
    --output="$2/logs/merge.log" "$0" merge "$1" "$2")
echo "Submitted array $array and merge $merge. The result will be in $2/merged."

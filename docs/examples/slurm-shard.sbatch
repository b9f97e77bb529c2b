#!/bin/bash
# Scans one shard, and then its failed rows once more. slurm-submit starts it. When it is preempted,
# nears its time limit or meets an outage, it goes back into the queue and later resumes.
#SBATCH --job-name=caascan
#SBATCH --cpus-per-task=2
#SBATCH --mem=1G
#SBATCH --time=4:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
set -u
shards=$1 list=$2 checksum=$3
first=$4/shard-$SLURM_ARRAY_TASK_ID-of-$1 second=$4/retry-$SLURM_ARRAY_TASK_ID-of-$1
shift 4
most_restarts=10

# For one task of each array, SLURM_JOB_ID stands for all of them.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# A pass is done only if its results are of this list and these options.
subject="$checksum ${*@Q}"
is_done() {
    [ -e "$1.csv.gz" ] && [ "$(cat "$1.done" 2>/dev/null)" = "$subject" ]
}

is_done "$first" && is_done "$second" && exit 0
if [ "$(sha256sum <"$list")" != "$checksum" ]; then
    echo "$list has changed since the scan was submitted; submit it again" >&2
    exit 2
fi

stopping=0 scanner=
trap 'stopping=1 interrupted=1; kill -TERM $scanner 2>/dev/null' USR1 TERM

scan() {
    ((stopping)) && status=143 && return
    caascan scan --shard "$SLURM_ARRAY_TASK_ID/$shards" \
        --output "$name.csv.gz" --summary "$name.summary.json" "$@" "$list" &
    scanner=$!

    # A trap ends the wait early, so wait again for the last checkpoint to be written.
    interrupted=1
    while ((interrupted)); do
        interrupted=0
        wait $scanner
        status=$?
    done
}

# pass NAME OPTIONS...: --resume is exit 2 if the checkpoint is of another list or other options.
pass() {
    name=$1
    shift
    rm -f "$name.done" "$second.done"
    scan --resume "$@"
    if ((status == 2)) && [ -e "$name.csv.gz.checkpoint" ]; then
        echo "starting afresh" >&2
        scan "$@"
    fi
    ((status != 0)) || echo "$subject" >"$name.done"
}

status=0
is_done "$first" || pass "$first" "$@"
((status != 0)) || pass "$second" --retry "$first.csv.gz" "$@"

# Wrong usage and damaged input leave no checkpoint, and would only fail again.
if { ((status == 143)) || { ((status == 1)) && [ -e "$name.csv.gz.checkpoint" ]; }; } &&
    ((${SLURM_RESTART_COUNT:-0} < most_restarts)) &&
    scontrol show job "$task" | grep -q JobState=RUNNING; then # Not if it was cancelled.
    scontrol requeue "$task"
fi
exit "$status"

#!/bin/bash
# One shard of a scan; slurm-submit starts it. When it is preempted, nears its time limit or meets
# a resolver's outage, it goes back into the queue and later resumes from its checkpoint.
#SBATCH --job-name=caascan
#SBATCH --cpus-per-task=1
#SBATCH --mem=512M
#SBATCH --time=4:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
set -u
shards=$1 list=$2 checksum=$3 name=$4/shard-$SLURM_ARRAY_TASK_ID-of-$1
shift 4
most_restarts=10

# For one task of each array, SLURM_JOB_ID stands for all of them.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# A result counts only if it is of this list and these options.
subject="$checksum ${*@Q}"
[ -e "$name.csv.gz" ] && [ "$(cat "$name.done" 2>/dev/null)" = "$subject" ] && exit 0
if [ "$(sha256sum <"$list")" != "$checksum" ]; then
    echo "$list has changed since the scan was submitted; submit it again" >&2
    exit 2
fi
rm -f "$name.done"

scan() {
    caascan scan --shard "$SLURM_ARRAY_TASK_ID/$shards" \
        --output "$name.csv.gz" --summary "$name.summary.json" "$@" "$list" &
    scanner=$!

    # A trap ends the wait early, so wait again for the last checkpoint to be written.
    trap 'kill -TERM $scanner 2>/dev/null; interrupted=1' USR1 TERM
    interrupted=1
    while ((interrupted)); do
        interrupted=0
        wait $scanner
        status=$?
    done
}

# --resume is exit 2 if the checkpoint is of another list or other options.
scan --resume "$@"
if ((status == 2)) && [ -e "$name.csv.gz.checkpoint" ]; then
    echo "starting afresh" >&2
    scan "$@"
fi
((status != 0)) || echo "$subject" >"$name.done"

# Wrong usage and damaged input leave no checkpoint, and would only fail again.
if { ((status == 143)) || { ((status == 1)) && [ -e "$name.csv.gz.checkpoint" ]; }; } &&
    ((${SLURM_RESTART_COUNT:-0} < most_restarts)) &&
    scontrol show job "$task" | grep -q JobState=RUNNING; then # Not if it was cancelled.
    scontrol requeue "$task"
fi
exit "$status"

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
shards=$1 list=$2 name=$3/shard-$SLURM_ARRAY_TASK_ID-of-$1
shift 3
most_restarts=10

[ ! -e "$name.csv.gz" ] || exit 0 # A result has its name only when it is complete.

caascan scan --shard "$SLURM_ARRAY_TASK_ID/$shards" --resume \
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

# Wrong usage and damaged input leave no checkpoint, and would only fail again.
if { ((status == 143)) || { ((status == 1)) && [ -e "$name.csv.gz.checkpoint" ]; }; } &&
    ((${SLURM_RESTART_COUNT:-0} < most_restarts)) &&
    scontrol show job "$SLURM_JOB_ID" | grep -q JobState=RUNNING; then # Not if it was cancelled.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"

#!/bin/bash
# A TLS cluster inside one allocation, with a worker for each task. Shortly before the wall time
# the best answer is published, and the job is queued again to carry on.
#
#   deploy/make-certificates.sh ~/colorful-tls
#   export DASK_CONFIG=~/colorful-tls/dask.yaml INTERFACE=ib0
#   sbatch --nodes 4 --ntasks 128 deploy/slurm/run.sbatch solve job.toml --out run --method exact
#
# Submit from a folder that all nodes share, with `colorful-dist` and `dask` on the PATH.
# INTERFACE is the network between the nodes; one node needs none.
#
#SBATCH --job-name=colorful-dist
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=4G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

: "${DASK_CONFIG:?must name the dask.yaml that make-certificates.sh wrote}"
if ((SLURM_JOB_NUM_NODES > 1)); then
    : "${INTERFACE:?must name the network between the nodes, such as ib0}"
fi
export OPENBLAS_NUM_THREADS=1
export DASK_SCHEDULER_FILE="$PWD/scheduler-$SLURM_JOB_ID-${SLURM_RESTART_COUNT:-0}.json"
unset DASK_SCHEDULER_ADDRESS
flags=(--scheduler-file "$DASK_SCHEDULER_FILE" --interface "${INTERFACE:-lo}" --protocol tls
    --no-dashboard --dashboard-address 127.0.0.1:0)

dask scheduler --port 0 "${flags[@]}" &
scheduler=$!
srun --kill-on-bad-exit=0 --wait=0 dask worker --nthreads 1 --memory-limit 0 "${flags[@]}" &
workers=$!
colorful-dist "$@" --wait-for-workers 300 &
driver=$!

warned=false
trap 'warned=true; kill -TERM "$driver"' TERM
wait "$driver"
code=$?
if $warned; then # the signal ended the wait, not the driver
    trap '' TERM
    wait "$driver"
    code=$?
fi
kill "$workers" 2>/dev/null
wait "$workers"
kill "$scheduler" 2>/dev/null
rm -f "$DASK_SCHEDULER_FILE"

# `scancel` sends SIGTERM too, but then the job is no longer RUNNING.
if $warned && ((${SLURM_RESTART_COUNT:-0} < ${MOST_REQUEUES:-10})) &&
    [[ $(squeue --noheader --jobs "$SLURM_JOB_ID" --format %T) == RUNNING ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"

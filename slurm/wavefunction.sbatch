#!/bin/bash
# Large jobs of `exact`, or of a field's `resummed`, one after another, each
# shared by all the ranks and threads:
#     sbatch slurm/wavefunction.sbatch exact-large.yaml [options of largen run]
# It saves the job's state before the time limit, and requeues itself until it is done.
# In a job array, %a in an argument stands for the task's index.
#
#SBATCH --job-name=largen-wave
#SBATCH --ntasks=2              # EDIT: ranks; one for each node or socket is best
#SBATCH --cpus-per-task=2       # EDIT: threads of each rank
#SBATCH --time=04:00:00         # EDIT: any length will do
##SBATCH --mem=0                # EDIT: with --partition and --account, if your site wants them
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# EDIT: make `largen` and your site's MPI available.
# module load python openmpi && source ~/largen-venv/bin/activate
# export SLURM_MPI_TYPE=pmix    # if the site's default does not suit that MPI: srun --mpi=list

export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
options=(--set "ranks=$SLURM_NTASKS" --threads "$SRUN_CPUS_PER_TASK")

# Slurm runs a copy of this file alone, so the rest is the same in each script here.
if [[ -z $SLURM_MPI_TYPE && $(scontrol show config) =~ MpiDefault\ *=\ (none|\(null\)) ]]; then
    # The site has no default. Open MPI 5 speaks only PMIx, and the others speak PMI-2.
    export SLURM_MPI_TYPE=pmi2
    if python3 -m mpi4py --mpi-lib-version 2>/dev/null | grep -qa '^Open MPI v[5-9]'; then
        SLURM_MPI_TYPE=pmix
    fi
fi
if [[ -n $SLURM_MEM_PER_CPU && -n $SLURM_MEM_PER_NODE ]]; then
    # One of them comes from the job that submitted this one, and srun refuses the two together.
    [[ $(scontrol show job "$SLURM_JOB_ID") == *MinMemoryCPU=* ]] && other=NODE || other=CPU
    unset "SLURM_MEM_PER_$other"
fi

restarts=${SLURM_RESTART_COUNT:-0}
for argument in "$@"; do
    [[ -z $SLURM_ARRAY_TASK_ID ]] || argument=${argument//%a/$SLURM_ARRAY_TASK_ID}
    # A restart must not discard what the last start did.
    [[ $argument == --overwrite && $restarts -gt 0 ]] || options+=("$argument")
done

# --wait ends the other ranks if one dies. --kill-on-bad-exit would also spoil exit code 75.
srun --kill-on-bad-exit=0 --wait="${SLURM_WAIT:-30}" largen run "${options[@]}" &
ranks=$!
trap 'warned=1; kill -USR1 $ranks' USR1
trap 'cancelled=1' TERM # Slurm tells the ranks itself, and requeues a job that it pre-empts
while kill -0 $ranks 2>/dev/null; do wait $ranks; done
wait $ranks
code=$?

if [[ -z $cancelled && ($code -eq 75 || (-n $warned && $code -gt 2)) && $restarts -lt 100 ]]; then
    job=$SLURM_JOB_ID
    # One task of an array has the array's own id, which would name all of its tasks.
    [[ $job != "$SLURM_ARRAY_JOB_ID" ]] || job+=_$SLURM_ARRAY_TASK_ID
    scontrol requeue "$job"
fi
exit $code

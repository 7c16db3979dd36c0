"""The scripts of slurm/, on a real one-node Slurm in a network namespace of its own."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
import pytest

import largen
from support import (
    ENVIRONMENT,
    ROOT,
    assert_same_bits,
    can_unshare,
    contents,
    distance,
    wait_until,
    work_files,
    write,
)

PATH = f"{ENVIRONMENT['PATH']}:/usr/sbin:/sbin"
PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "nsenter")
CONFIGURATION = """
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16
PartitionName=all Nodes=localhost Default=YES State=UP
"""
# Name look-up wants one address that is not 127.0.0.1.
DAEMONS = """
set -e
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
mungekey -c -k munge.key
munged -F -f --key-file munge.key --socket "$PWD/munge.socket" \\
    --pid-file munge.pid --seed-file munge.seed &
until [ -S munge.socket ]; do sleep 0.1; done
slurmctld -D &
slurmd -D -N localhost &
wait
"""


@pytest.fixture(scope="module")
def slurm():
    """A function that runs a Slurm command, and returns what it prints."""
    if not (all(shutil.which(name, path=PATH) for name in PROGRAMS) and can_unshare("-n")):
        why = "needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2"
        (pytest.fail if os.environ.get("LARGEN_REQUIRE_SLURM") else pytest.skip)(
            f"Slurm is absent: {why}"
        )
    with tempfile.TemporaryDirectory() as home, Path(home, "daemons.log").open("w") as log:
        Path(home).chmod(0o755)
        settings = write(CONFIGURATION.format(home=home), Path(home, "slurm.conf"))
        env = os.environ | {"PATH": PATH, "SLURM_CONF": str(settings)}
        daemons = subprocess.Popen(
            ["unshare", "-n", "sh", "-c", DAEMONS], cwd=home, env=env, stdout=log, stderr=log
        )

        def call(*arguments):
            inside = ["nsenter", "--net", "--target", str(daemons.pid), *map(str, arguments)]
            return subprocess.run(
                inside, env=env, capture_output=True, text=True, timeout=60
            ).stdout.strip()

        try:
            wait_until(Path(home, "slurmd.pid").exists, 60)
            wait_until(lambda: call("sinfo", "-h", "-o", "%T") == "idle", 60)
            yield call
            call("scancel", "--user=root")
        finally:
            for process in psutil.Process(daemons.pid).children(recursive=True):
                process.kill()
            daemons.wait()


def interrupt_and_finish(slurm, job, interrupt):
    def state():
        return slurm("squeue", "-h", "--states=all", "-j", job, "-o", "%T")

    slurm("scancel", *interrupt, job)
    wait_until(lambda: state() in ("PENDING", "COMPLETED", "FAILED"))
    log = Path(f"slurm-{job}.out")
    assert state() == "PENDING", log.read_text()
    assert "pending" in largen.load("results/scan.h5").status
    time.sleep(2)  # a node refuses a job that starts again in the second that it ended
    slurm("scontrol", "update", f"jobid={job}", "StartTime=now")  # or it is held for two minutes
    wait_until(lambda: state() in ("COMPLETED", "FAILED"))
    assert state() == "COMPLETED", log.read_text()
    assert log.read_text().count("Stopped: got SIGUSR1") == 1
    return log.read_text()


def test_a_scan_is_warned_and_requeues_itself(slurm):
    name = write("method: exact\nN: {from: 1, to: 16, step: 1}\n", "my $can; 1.yaml")
    largen.run(name, output="serial.h5")
    script = ROOT / "slurm" / "scan.sbatch"
    job = slurm(
        "sbatch", "--parsable", "--ntasks=3", script, name, "-o", "results/scan.h5", "--overwrite"
    )
    wait_until(lambda: work_files("*.part"))
    log = interrupt_and_finish(slurm, job, ["--batch", "--signal=USR1"])
    assert "done before" in log
    assert "on 3 ranks" in log
    assert_same_bits(contents(), contents("serial.h5"))


def test_a_shared_wavefunction_is_warned_and_goes_on(slurm):
    serial = largen.run(
        write("method: exact\nN: 2\ne: 1\ntime: {end: 14, step: 1}\n"), output="serial.h5"
    )
    job = slurm(
        "sbatch",
        "--parsable",
        "--cpus-per-task=1",
        ROOT / "slurm" / "wavefunction.sbatch",
        "scan.yaml",
    )
    wait_until(lambda: work_files("*.plan"))
    interrupt_and_finish(slurm, job, ["--signal=USR1"])
    assert distance(largen.load("results/scan.h5"), serial) < 1e-9


def test_a_cancelled_scan_keeps_its_work_and_is_not_requeued(slurm):
    write("method: exact\nN: {from: 1, to: 100, step: 1}\n")
    job = slurm("sbatch", "--parsable", "--ntasks=2", ROOT / "slurm" / "scan.sbatch", "scan.yaml")
    wait_until(lambda: work_files("*.part"))
    slurm("scancel", job)
    wait_until(lambda: not slurm("squeue", "-h", "-j", job))
    assert set(largen.load("results/scan.h5").status) == {"ok", "pending"}

"""A real Slurm of two nodes, `a` and `b`, which reach nothing but each other; and Open MPI."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from support import BIN, ENVIRONMENT, can_unshare, finish, kill, wait_until, write

PATH = f"{ENVIRONMENT['PATH']}:/usr/sbin:/sbin"
PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "nsenter", "script")
NAMESPACES = ("--net", "--uts", "--ipc", "--mount")
ADDRESSES = {"a": "192.0.2.1", "b": "192.0.2.2"}
CONFIGURATION = """
ClusterName=local
SlurmctldHost=a
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/%n.pid
TmpFS=/dev/shm
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
NodeName=a CPUs=1 RealMemory=4000
NodeName=b CPUs=7 RealMemory=16000
PartitionName=all Nodes=a,b Default=YES State=UP
"""
# The nodes share no memory, so that MPI cannot go round the network.
NODE = """
set -e
hostname $0
mount --bind hosts /etc/hosts
mount -t tmpfs tmpfs /dev/shm
ip link set lo up
touch $0.up
until [ -S munge.socket ]; do sleep 0.1; done
if [ $0 = a ]; then slurmctld -D & fi
slurmd -D
"""
MUNGE = """
mungekey -c -k munge.key
munged -F -f --key-file munge.key --socket "$PWD/munge.socket" \\
    --pid-file munge.pid --seed-file munge.seed
"""


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("LARGEN_REQUIRE_SLURM") else pytest.skip)(
            f"needs {what}, as .ci/run installs"
        )


def open_mpi():
    """The words that start Open MPI's mpirun, and the variables that make mpi4py load it."""
    home = BIN.parent / "openmpi"
    require(home.exists(), f"Open MPI in {home}")
    mpirun = [home / "bin" / "mpirun", "--allow-run-as-root", "--oversubscribe"]
    return mpirun, {"MPI4PY_LIBMPI": str(home / "lib" / "libmpi.so.40")}


class Slurm:
    """Call it to run a command on node `a`, and get what that prints."""

    def __init__(self, settings):
        self.settings, self.nodes = settings, {}

    def start(self, *arguments, node="a", env=None, **options):
        inside = ["nsenter", *NAMESPACES, f"--target={self.nodes[node].pid}", f"--wd={Path.cwd()}"]
        return subprocess.Popen(
            [*inside, *map(str, arguments)],
            env=self.environment() | (env or {}),
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            | options,
            text=True,
        )

    def __call__(self, *arguments, expect=0, **options):
        time.sleep(0.05)  # most calls poll, and must leave the cores to the jobs
        done = finish(self.start(*arguments, **options), timeout=120)
        assert done.returncode == expect, done.stdout + done.stderr
        return (done.stderr if expect else done.stdout).strip()

    def environment(self):
        return os.environ | ENVIRONMENT | {"PATH": PATH, "SLURM_CONF": str(self.settings)}

    def submit(self, *arguments, **options):
        return self("sbatch", "--parsable", *arguments, **options)

    def state(self, job):
        return self("squeue", "-h", "--states=all", "-j", job, "-o", "%T")

    def end_of(self, job):
        """Its state, once it has run."""
        wait_until(lambda: self.state(job) in ("COMPLETED", "FAILED", "CANCELLED"))
        return self.state(job)

    def ranks(self, node):
        """A step leaves the family of its slurmd, so these are known by their variables."""
        ours = {("SLURM_CONF", str(self.settings)), ("SLURMD_NODENAME", node)}
        named = (p for p in psutil.process_iter(["name"]) if p.info["name"] == "largen")
        return [p for p in named if ours <= p.as_dict(["environ"], {})["environ"].items()]

    def bytes_between_nodes(self):
        return int(self("awk", "/eth0/ {print $2 + $10}", "/proc/net/dev"))

    @contextmanager
    def configured(self, line):
        """With one more line in slurm.conf, for a while."""

        def change(text):
            write(text, self.settings)
            self("scontrol", "reconfigure")

        usual = self.settings.read_text()
        change(f"{usual}{line}\n")
        try:
            yield
        finally:
            change(usual)

    def clear(self):
        self("scancel", "--user=root", "--signal=KILL", "--full", "--quiet")
        wait_until(lambda: not self("squeue", "-h"))


@contextmanager
def two_nodes():
    installed = all(shutil.which(name, path=PATH) for name in PROGRAMS)
    require(installed and all(map(can_unshare, NAMESPACES)), "root and Debian's Slurm")
    with ExitStack() as held:
        home = Path(held.enter_context(tempfile.TemporaryDirectory()))
        home.chmod(0o755)
        slurm = Slurm(write(CONFIGURATION.format(home=home), home / "slurm.conf"))
        hosts = {"localhost": "127.0.0.1"} | ADDRESSES
        write("".join(f"{address} {name}\n" for name, address in hosts.items()), home / "hosts")
        log = held.enter_context((home / "daemons.log").open("w"))
        daemon = {"cwd": home, "env": slurm.environment(), "stdout": log, "stderr": log}
        for name in ADDRESSES:
            slurm.nodes[name] = subprocess.Popen(
                ["unshare", *NAMESPACES, "sh", "-c", NODE, name], **daemon
            )
            held.callback(kill, slurm.nodes[name])
            wait_until((home / f"{name}.up").exists, 60)
        slurm(*f"ip link add eth0 type veth peer name eth0 netns {slurm.nodes['b'].pid}".split())
        for name, address in ADDRESSES.items():
            slurm("sh", "-ec", f"ip addr add {address}/24 dev eth0; ip link set eth0 up", node=name)
        held.callback(kill, subprocess.Popen(["unshare", "--net", "sh", "-ec", MUNGE], **daemon))
        wait_until(lambda: finish(slurm.start("sinfo", "-ho", "%D %T")).stdout == "2 idle\n", 60)
        yield slurm

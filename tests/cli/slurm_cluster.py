"""A real one-node Slurm on loopback, for the length of a test."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
AuthInfo=cred_expire=5
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=2
PartitionName=all Nodes=node Default=YES State=UP
"""


def wait_until(condition, seconds=300, every_s=0.1):
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            return False
        time.sleep(every_s)
    return True


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def address_of(host):
    """Slurm listens on the address of the host's name, and here it trusts whoever connects."""
    with open("/etc/hosts") as hosts:
        entries = [line.partition("#")[0].split() for line in hosts]
    return next((entry[0] for entry in entries if host in entry[1:]), "")


class Cluster:
    def __init__(self, folder):
        own = ("SLURM_", "SBATCH_", "SQUEUE_", "SINFO_", "SCANCEL_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(own)}
        self.environment["SLURM_CONF"] = str(folder / "slurm.conf")

    def __call__(self, *command):
        options = {"env": self.environment, "capture_output": True, "text": True}
        return subprocess.run(command, check=False, timeout=120, **options).stdout.strip()

    def is_empty(self):
        return self("squeue", "--noheader") == ""


@contextmanager
def one_node_slurm(folder):
    path = os.environ["PATH"] + ":/usr/sbin"
    programs = {name: shutil.which(name, path=path) for name in ("slurmctld", "slurmd", "sbatch")}
    if missing := [name for name, found in programs.items() if not found]:
        pytest.skip(f"Slurm cannot start: {', '.join(missing)} is not installed")
    address = address_of(socket.gethostname())
    if not address.startswith("127."):
        pytest.skip("Slurm cannot start on loopback: /etc/hosts gives this host another address")
    for name in ("state", "spool"):
        (folder / name).mkdir()
    host = socket.gethostname().partition(".")[0]
    settings = {"host": host, "address": address, "ports": free_ports(), "user": getpass.getuser()}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **settings))
    cluster = Cluster(folder)

    with ExitStack() as stack:
        log = stack.enter_context((folder / "slurm.log").open("w"))
        daemons = []
        for command in ([programs["slurmctld"], "-D"], [programs["slurmd"], "-D", "-N", "node"]):
            daemon = subprocess.Popen(command, env=cluster.environment, stdout=log, stderr=log)
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)
            daemons.append(daemon)

        def has_died():
            return any(daemon.poll() is not None for daemon in daemons)

        def is_idle():
            return cluster("sinfo", "--noheader", "--format=%T") == "idle"

        if not wait_until(lambda: has_died() or is_idle(), 60) or has_died():
            pytest.skip("Slurm cannot start: " + (folder / "slurm.log").read_text()[-500:])
        stack.callback(wait_until, cluster.is_empty, 60)
        stack.callback(cluster, "scancel", "--partition=all")
        yield cluster

#!/usr/bin/env bash
# Usage: cluster.sh SCRATCH COMMAND...
# Start a SLURM of one node on loopback and run a command against it. The jobs are listed in SCRATCH/jobs.
set -euo pipefail
scratch=$1
shift

# Being process 1 shows that this is the test's own namespace, where nothing below can reach a real cluster.
[ $$ = 1 ] || { echo "Run this under: unshare --mount --net --uts --pid --fork --mount-proc" >&2; exit 2; }

hostname localhost
ip link set lo up
# With no second address the daemons resolve none.
ip address add 127.0.0.2/8 dev lo

# The plugin's inner srun reads the default path, whatever SLURM_CONF says.
unset "${!SLURM_@}"
mount -t tmpfs none /etc/slurm
mount -t tmpfs none /run
mkdir -p "$scratch"/{state,spool} /run/munge
cat >/etc/slurm/slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
JobCompType=jobcomp/filetxt
JobCompLoc=$scratch/jobs
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=localhost Default=YES State=UP
END

(umask 077 && head -c 128 /dev/urandom >/run/munge/key)
munged --force --key-file /run/munge/key --log-file "$scratch/munged.log" --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 120); do
    [ "$(sinfo --noheader --format %t)" = idle ] && break
    sleep 0.5
done

"$@"

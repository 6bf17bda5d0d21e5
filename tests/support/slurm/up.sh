#!/bin/bash
# usage: up.sh DIR PORT PORT (as root). Single-node Slurm on loopback only; all state under DIR.
set -euo pipefail
D=$1; H=$(hostname -s)
# The daemons bind whatever the hostname resolves to: refuse unless that is loopback.
getent ahostsv4 "$H" | awk '$1 !~ /^127\./ {bad=1} END {exit (bad || !NR)}' \
  || { echo "$H does not resolve to loopback; not starting" >&2; exit 1; }
install -d -m 755 "$D" "$D/state" "$D/spool"
[ -f "$D/munge.key" ] || mungekey --create --keyfile="$D/munge.key"
cat > "$D/slurm.conf" <<EOF
ClusterName=test
SlurmctldHost=$H(127.0.0.1)
SlurmctldPort=$2
SlurmdPort=$3
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$D/munge.sock
StateSaveLocation=$D/state
SlurmdSpoolDir=$D/spool
SlurmctldPidFile=$D/slurmctld.pid
SlurmdPidFile=$D/slurmd.pid
SlurmctldLogFile=$D/slurmctld.log
SlurmdLogFile=$D/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MailProg=/bin/true
KillWait=5
NodeName=$H NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
EOF
export SLURM_CONF=$D/slurm.conf
munged --socket="$D/munge.sock" --key-file="$D/munge.key" --pid-file="$D/munged.pid" \
       --log-file="$D/munged.log" --seed-file="$D/munged.seed"
slurmctld -c
slurmd -c
for _ in $(seq 100); do [ "$(sinfo -h -o %t 2>/dev/null)" = idle ] && exit 0; sleep 0.2; done
echo "node never became idle; see $D/*.log" >&2; exit 1

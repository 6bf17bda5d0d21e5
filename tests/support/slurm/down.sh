#!/bin/bash
# usage: down.sh DIR. Cancels this test cluster's jobs, then ends its daemons by pid.
D=$1
export SLURM_CONF=$D/slurm.conf
[ -f "$SLURM_CONF" ] || exit 0

ids=$(timeout 10 squeue -h -o %A)
[ -n "$ids" ] && scancel $ids
for _ in $(seq 75); do [ -z "$(timeout 5 squeue -h)" ] && break; sleep 0.2; done

# The daemons' state is thrown away with DIR, so they need no time to save it.
for name in slurmd slurmctld munged; do
  pid=$(cat "$D/$name.pid" 2>/dev/null) || continue
  [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = $name ] && kill -KILL $(pgrep -P "$pid") "$pid"
done
exit 0

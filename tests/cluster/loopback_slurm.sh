#!/usr/bin/env bash
# Run a command beside a private one-node Slurm on loopback, and stop that Slurm afterwards.
# Needs root, and Debian's slurm-wlm and munge. It leaves the system's own configuration alone.
set -euo pipefail

home=$(mktemp -d)
chmod 755 "$home"
mkdir "$home/bin" "$home/state" "$home/spool"
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
trap stop EXIT

export SLURM_CONF="$home/slurm.conf" CHEMRX_LOOPBACK_SLURM=1
node=$(hostname -s)
cat > "$SLURM_CONF" <<CONF
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=86400
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

# Snakemake's executor clears SLURM_CONF inside a job, so each client sets it for itself.
for client in sacct sacctmgr sbatch scancel scontrol sinfo squeue srun sshare; do
    printf '#!/bin/sh\nSLURM_CONF="%s" exec "%s" "$@"\n' "$SLURM_CONF" "$(command -v $client)" \
        > "$home/bin/$client"
    chmod +x "$home/bin/$client"
done
export PATH="$home/bin:$PATH"

mungekey --create --keyfile "$home/munge.key"
munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
    --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" &> "$home/munge.log" &
daemons+=($!)
sleep 1
slurmctld -D &> "$home/slurmctld.log" &
daemons+=($!)
slurmd -D &> "$home/slurmd.log" &
daemons+=($!)

for _ in $(seq 30); do
    if [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail "$home"/*.log >&2
echo "Slurm did not start." >&2
exit 1

#!/usr/bin/env bash
# A Dask cluster on plain machines. Every connection needs TLS, and dashboards stay on loopback.
#
#   cluster.sh certificates FOLDER           make the keys, once; copy FOLDER to every machine
#   cluster.sh scheduler FOLDER HOST [PORT]  listen on that interface's name or address
#   cluster.sh worker FOLDER tls://HOST:PORT [dask worker flags]
#   cluster.sh client FOLDER COMMAND...      run multigibbs, Python or Jupyter with the keys
set -euo pipefail

usage() { sed -n '2,7s/^# \{0,1\}//p' "$0" >&2; exit 2; }
[ $# -ge 2 ] || usage
role=$1 folder=$2
shift 2

if [ "$role" = certificates ]; then
    if [ -e "$folder/key.pem" ]; then
        echo "$folder already holds a key, which is kept." >&2
        exit 0
    fi
    umask 077
    mkdir -p "$folder"
    # One self-signed pair is both the authority and every member's identity.
    exec openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 \
        -subj /CN=multigibbs -keyout "$folder/key.pem" -out "$folder/cert.pem"
fi

if [ ! -r "$folder/key.pem" ]; then
    echo "There is no readable key in $folder. Run: $0 certificates $folder" >&2
    exit 1
fi
folder=$(cd "$folder" && pwd)
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$folder/cert.pem"
for member in SCHEDULER WORKER CLIENT; do
    export "DASK_DISTRIBUTED__COMM__TLS__${member}__CERT=$folder/cert.pem"
    export "DASK_DISTRIBUTED__COMM__TLS__${member}__KEY=$folder/key.pem"
done

[ $# -ge 1 ] || usage
case $role in
scheduler)
    http=(--dashboard-address "127.0.0.1:${DASHBOARD_PORT:-8787}")
    if [ -n "${HEALTH_PORT:-}" ]; then
        # In place of the dashboard, a port on HOST that answers /health and shows nothing else.
        export DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES="['distributed.http.health']"
        http=(--no-dashboard --dashboard-address "$1:$HEALTH_PORT")
    fi
    exec dask scheduler --protocol tls --host "$1" --port "${2:-8786}" "${http[@]}"
    ;;
worker)
    multigibbs compile  # once for the machine, not once in each worker
    # -1 is a worker for each core that may be used. nproc would obey OMP_NUM_THREADS.
    exec dask worker --nworkers=-1 --nthreads 1 --dashboard-address 127.0.0.1:0 "$@"
    ;;
client) exec "$@" ;;
*) usage ;;
esac

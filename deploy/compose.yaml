# JUPYTER_TOKEN=$(openssl rand -hex 24) docker compose -f deploy/compose.yaml up --build
# Only JupyterLab is published, on this machine's loopback and behind the token.
x-member: &member
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  volumes:
    - data:/data
    - keys:/keys:ro
  depends_on:
    certificates:
      condition: service_completed_successfully

services:
  certificates:
    <<: *member
    command: [cluster.sh, certificates, /keys]
    volumes:
      - keys:/keys
    depends_on: {}

  scheduler:
    <<: *member
    command: [cluster.sh, scheduler, /keys, scheduler]

  worker:
    <<: *member
    command: [cluster.sh, worker, /keys, "tls://scheduler:8786", --nworkers, "1"]
    deploy:
      replicas: ${WORKERS:-2}

  jupyter:
    <<: *member
    command: [cluster.sh, client, /keys, jupyter, lab, --ip=0.0.0.0, --no-browser]
    environment:
      JUPYTER_TOKEN: ${JUPYTER_TOKEN:?set JUPYTER_TOKEN to a secret}
      DASK_SCHEDULER_ADDRESS: tls://scheduler:8786
      TMPDIR: /data  # so that the workers can see a temporary store too
    ports:
      - 127.0.0.1:8888:8888

volumes:
  data:
  keys:

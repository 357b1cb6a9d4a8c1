# PostGIS, the dashboard and any number of workers. See docs/operations.md.
name: quietcell

x-environment: &environment
  QUIETCELL_DATABASE_URL: postgresql://quietcell@database/quietcell
  # Apart from the URL, so that it may hold any character.
  PGPASSWORD: ${QUIETCELL_DATABASE_PASSWORD:?choose one and put it in docker/.env}

x-quietcell: &quietcell
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: cpu
  depends_on:
    database:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    build:
      context: .
      dockerfile: database.Dockerfile
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=2GB, -c, jit=off]
    environment:
      POSTGRES_USER: quietcell
      POSTGRES_DB: quietcell
      POSTGRES_PASSWORD: ${QUIETCELL_DATABASE_PASSWORD:?choose one and put it in docker/.env}
    ports: ["127.0.0.1:${QUIETCELL_DATABASE_PORT:-5433}:5432"]
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 512mb
    restart: unless-stopped
    healthcheck:
      # Over TCP: while the image sets itself up, a temporary server answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, quietcell]
      interval: 5s
      start_period: 60s

  dashboard:
    <<: *quietcell
    command: [serve, --host, 0.0.0.0, --port, "8050", --no-worker]
    environment:
      <<: *environment
      QUIETCELL_DASHBOARD_PASSWORD: ${QUIETCELL_DASHBOARD_PASSWORD:?choose one and put it in docker/.env}
    ports: ["127.0.0.1:${QUIETCELL_DASHBOARD_PORT:-8050}:8050"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:8050/health', timeout=5)
      interval: 15s
      start_period: 60s

  worker:
    <<: *quietcell
    command: [worker, --health-file, /tmp/healthy]
    environment:
      <<: *environment
      QUIETCELL_THREADS: ${QUIETCELL_THREADS:-}
    healthcheck:
      test: [CMD, sh, -c, "find /tmp/healthy -mmin -1 | grep -q ."]
      interval: 15s
      start_period: 60s

volumes:
  database:

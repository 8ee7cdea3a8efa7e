# The whole cluster. Run `deploy/new-secrets` once, then `docker compose up --build`.
# See docs/operations.md.

x-surefoot: &surefoot
  image: surefoot:local
  pull_policy: never  # `migrate` builds it, once for all
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-settings: &settings
  SUREFOOT_DATABASE_URL: "postgresql://surefoot:${POSTGRES_PASSWORD:?run deploy/new-secrets first}@postgres:5432/surefoot"
  SUREFOOT_BROKER_URL: &broker "redis://:${REDIS_PASSWORD:?run deploy/new-secrets first}@redis:6379/0"
  SUREFOOT_SIMULATORS: /models/simulators.yaml
  SUREFOOT_URL: "${SUREFOOT_URL:-http://127.0.0.1:8000}"
  SUREFOOT_ALLOWED_HOSTS: "${SUREFOOT_ALLOWED_HOSTS:-}"
  SUREFOOT_LEASE_SECONDS: "${SUREFOOT_LEASE_SECONDS:-15}"

x-checks: &checks
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 20s

x-alive: &alive
  <<: *checks
  test: [CMD-SHELL, "find /tmp/alive -mmin -2 | grep -q ."]

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: surefoot
      POSTGRES_DB: surefoot
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?run deploy/new-secrets first}"
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, surefoot]

  redis:
    image: redis:7
    restart: unless-stopped
    # Lost messages are published again from the database, so it saves nothing.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?run deploy/new-secrets first}"]
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?run deploy/new-secrets first}"
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  migrate:
    <<: *surefoot
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: [surefoot, migrate]
    restart: "no"
    environment: *settings
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *surefoot
    command: [surefoot, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      SUREFOOT_TOKEN: "${SUREFOOT_TOKEN:?run deploy/new-secrets first}"
      SUREFOOT_KEEP_DAYS: "${SUREFOOT_KEEP_DAYS:-}"
    ports: ["${SUREFOOT_LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]

  scheduler:
    <<: *surefoot
    command: [surefoot, scheduler, --alive-file, /tmp/alive]
    environment: *settings
    healthcheck: *alive

  worker:
    <<: *surefoot
    command: [surefoot, worker, --concurrency, "${WORKER_SLOTS:-2}", --alive-file, /tmp/alive]
    environment: *settings
    healthcheck: *alive
    # Time to finish the replications under way. Those that take longer are run again elsewhere.
    stop_grace_period: 5m
    deploy:
      replicas: 2

  flower:
    <<: *surefoot
    profiles: [flower]
    command: [celery, -A, surefoot.celery, flower, --address=0.0.0.0, --port=5555]
    environment:
      SUREFOOT_BROKER_URL: *broker
      FLOWER_BASIC_AUTH: "surefoot:${SUREFOOT_TOKEN:?run deploy/new-secrets first}"
    ports: ["127.0.0.1:5555:5555"]
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5555/healthcheck')"]

volumes:
  database:

# The three secrets come from a file named .env; docs/administration.md shows how to make it.
x-lab: &lab
  build: .
  restart: unless-stopped
  init: true
  env_file: [.env]
  environment:
    DATABASE_URL: postgresql://smithlab:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/smithlab
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    SMITHLAB_SECRET_KEY: ${SMITHLAB_SECRET_KEY:?set it in .env}
  volumes: ["lab:/data"]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-often: &often
  interval: 15s
  timeout: 12s
  retries: 4
  start_period: 60s

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: smithlab
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      <<: *often
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, smithlab]

  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      <<: *often
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

  web:
    <<: *lab
    command: [smithlab, web, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *often
      test: [CMD, smithlab, health, web, --port, "8000"]

  worker:
    <<: *lab
    command: [smithlab, worker]
    healthcheck:
      <<: *often
      test: [CMD, smithlab, health, worker]

  scheduler:
    <<: *lab
    command: [smithlab, scheduler]
    healthcheck:
      <<: *often
      test: [CMD, smithlab, health, scheduler]

volumes:
  lab:
  postgres:
  redis:

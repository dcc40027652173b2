# Set POSTGRES_PASSWORD (letters and digits, since it goes into a URL) in the environment or in a file called .env.
x-wardplan: &wardplan
  build: .
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgresql://wardplan:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/wardplan
    REDIS_URL: redis://redis:6379/0
    ALLOWED_HOSTS: ${ALLOWED_HOSTS:-}
    PUBLIC_URL: ${PUBLIC_URL:-}
    TIME_ZONE: ${TIME_ZONE:-}
    EMAIL_HOST: ${EMAIL_HOST:-}
    EMAIL_PORT: ${EMAIL_PORT:-}
    EMAIL_USE_TLS: ${EMAIL_USE_TLS:-}
    EMAIL_HOST_USER: ${EMAIL_HOST_USER:-}
    EMAIL_HOST_PASSWORD: ${EMAIL_HOST_PASSWORD:-}
    DEFAULT_FROM_EMAIL: ${DEFAULT_FROM_EMAIL:-}
  volumes:
    - data:/data

services:
  web:
    <<: *wardplan
    command: wardplan serve --host 0.0.0.0 --no-worker ${WARDPLAN_OPTIONS:-}
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      # Not /healthz/, which needs the worker that is waiting for this check.
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://localhost:8000/accounts/login/')"]
      interval: 5s
      start_period: 60s

  worker:
    <<: *wardplan
    command: wardplan worker
    depends_on:
      web: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: wardplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=localhost, --username=wardplan]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:

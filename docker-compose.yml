# docker compose up -d && docker compose logs web     (the log holds the link that creates the first administrator)
name: labreview

x-labreview: &labreview
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    DATABASE_URL: postgres://labreview@//var/run/postgresql/labreview
    REDIS_URL: redis://redis:6379/0
    LABREVIEW_URL: ${LABREVIEW_URL:-http://127.0.0.1:8000}
    EMAIL_URL: ${EMAIL_URL:-}
    LABREVIEW_EMAIL_FROM: ${LABREVIEW_EMAIL_FROM:-labreview@localhost}
  volumes:
    - data:/data
    - postgres-socket:/var/run/postgresql

services:
  web:
    <<: *labreview
    command: ["serve", "--host", "0.0.0.0"]
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s
      timeout: 10s
      start_period: 2m

  worker:
    <<: *labreview
    command: ["worker"]
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      test: ["CMD", "labreview", "worker", "--check"]
      interval: 60s
      timeout: 20s
      start_period: 1m

  # On no network: it is reached only through the shared socket, so there is no password to choose or leak.
  postgres:
    image: postgres:15
    restart: unless-stopped
    network_mode: none
    shm_size: 256mb
    environment:
      POSTGRES_USER: labreview
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - postgres:/var/lib/postgresql/data
      - postgres-socket:/var/run/postgresql
    healthcheck:
      # Over loopback, since the socket also answers while the image is still initialising the database.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "labreview"]
      interval: 5s
      retries: 12

  # It holds only wake-up messages: losing its volume loses no work.
  redis:
    image: redis:7
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
      retries: 12

volumes:
  data:
  postgres:
  postgres-socket:
  redis:

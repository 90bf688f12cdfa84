# docker compose up -d --build && docker compose logs web    (the log holds the link that creates the first administrator)
# Settings go in a file named .env beside this one. docs/deployment.md lists them, and says how to back up and upgrade.
name: labreview

x-logging: &logging
  driver: json-file
  options: { max-size: 20m, max-file: "10" }

x-labreview: &labreview
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  logging: *logging
  environment:
    DATABASE_URL: postgres://labreview@//var/run/postgresql/labreview
    REDIS_URL: redis://redis:6379/0
    LABREVIEW_URL: ${LABREVIEW_URL:-http://127.0.0.1:8000}
    # Each of these is passed on if it is set.
    LABREVIEW_ALLOWED_HOSTS:
    LABREVIEW_SECRET_KEY:
    LABREVIEW_S3_BUCKET:
    LABREVIEW_S3_ENDPOINT:
    LABREVIEW_S3_PREFIX:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_SESSION_TOKEN:
    AWS_DEFAULT_REGION:
    EMAIL_URL:
    LABREVIEW_EMAIL_FROM:
    LABREVIEW_IDLE_MINUTES:
    LABREVIEW_LOCKOUT_ATTEMPTS:
    LABREVIEW_LOCKOUT_MINUTES:
    LABREVIEW_JOB_LEASE_SECONDS:
    LABREVIEW_JOB_LIMIT_MINUTES:
    LABREVIEW_LOG_LEVEL:
    LABREVIEW_DEBUG:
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
    logging: *logging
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
    logging: *logging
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

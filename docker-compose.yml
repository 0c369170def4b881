# Its two passwords and the site's settings come from a file .env beside it. See docs/operations.md.
name: somnarium

x-somnarium: &somnarium
  build: .
  restart: unless-stopped
  init: true
  environment:
    DATABASE_URL: postgres://somnarium:${POSTGRES_PASSWORD:?Set it in .env}@postgres/somnarium
    REDIS_URL: redis://:${REDIS_PASSWORD:?Set it in .env}@redis/0
    # Those without a value are passed on if .env has them.
    AWS_ACCESS_KEY_ID:
    AWS_DEFAULT_REGION:
    AWS_ENDPOINT_URL:
    AWS_SECRET_ACCESS_KEY:
    EMAIL_URL:
    SOMNARIUM_ALLOWED_HOSTS:
    SOMNARIUM_CACHE_GB:
    SOMNARIUM_CHECK_EVERY_DAYS:
    SOMNARIUM_IDLE_MINUTES:
    SOMNARIUM_LOST_AFTER_S:
    SOMNARIUM_MAIL_FROM:
    SOMNARIUM_OIDC_ADMITS_ALL:
    SOMNARIUM_OIDC_CLIENT_ID:
    SOMNARIUM_OIDC_NAME:
    SOMNARIUM_OIDC_SECRET:
    SOMNARIUM_OIDC_URL:
    SOMNARIUM_PART_LIMIT_S:
    SOMNARIUM_PATIENCE_S:
    SOMNARIUM_PROXIES:
    SOMNARIUM_RESERVE_MB:
    SOMNARIUM_S3_BUCKET:
    SOMNARIUM_SECRET_KEY:
    SOMNARIUM_TIME_ZONE:
    SOMNARIUM_URL:
  volumes:
    - data:/data
    # A folder of the host's, which `docker compose down --volumes` leaves alone.
    - ${BACKUP_FOLDER:-./backups}:/backup
  depends_on:
    site: {condition: service_healthy}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    user: postgres
    command: postgres -c max_connections=200
    environment:
      POSTGRES_USER: somnarium
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=somnarium]
      interval: 5s
      start_period: 1m

  # It keeps nothing on disk: the work that waits is in the database.
  redis:
    image: redis:7
    restart: unless-stopped
    user: redis
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?Set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  site:
    <<: *somnarium
    command: serve --host 0.0.0.0 --workers 0 --no-sweeper
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
    # /healthz also wants a worker, and the workers wait for the site. So this reads its other two answers.
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import http.client, json, sys
          client = http.client.HTTPConnection("127.0.0.1", 8000, timeout=10)
          client.request("GET", "/healthz")
          alive = json.load(client.getresponse())
          sys.exit(not (alive["database"] and alive["broker"]))
      interval: 10s
      start_period: 5m

  worker:
    <<: *somnarium
    command: worker --workers 1
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, somnarium, worker, --check]
      interval: 1m
      start_period: 2m

  sweeper:
    <<: *somnarium
    command: sweeper
    healthcheck:
      test: [CMD, somnarium, sweeper, --check]
      interval: 1m
      start_period: 2m

volumes:
  data:
  database:

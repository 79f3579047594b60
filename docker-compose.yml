# echo "POSTGRES_PASSWORD=$(openssl rand -hex 16)" > .env
# docker compose run --rm motifbase token create admin --role admin
# docker compose up
services:
  motifbase:
    build: .
    environment:
      MOTIFBASE_DATABASE_URL: postgresql://motifbase@postgres/motifbase
      # Apart from the URL, so that it may hold any character
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
      MOTIFBASE_DASK_SCHEDULER: ${MOTIFBASE_DASK_SCHEDULER:-}
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - service:/data
    depends_on:
      postgres:
        condition: service_healthy
    init: true
    restart: unless-stopped

  postgres:
    image: postgres:18
    # wal_level=minimal lets imports skip the write-ahead log. Remove it, and max_wal_senders, to replicate.
    command: >-
      postgres -c shared_buffers=1GB -c maintenance_work_mem=512MB -c work_mem=32MB -c random_page_cost=1.1
      -c max_wal_size=2GB -c wal_level=minimal -c max_wal_senders=0 -c max_locks_per_transaction=256
    environment:
      POSTGRES_USER: motifbase
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
    volumes:
      - database:/var/lib/postgresql
    shm_size: 1gb
    healthcheck:
      # Over TCP, because the server that runs during the first set-up listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=motifbase]
      interval: 2s
      retries: 60
    restart: unless-stopped

  # MOTIFBASE_DASK_SCHEDULER=tcp://dask-scheduler:8786 docker compose --profile cluster up
  # Dask runs any code that it is sent, so none of its ports is published.
  dask-scheduler:
    profiles: [cluster]
    build: .
    entrypoint: [dask, scheduler, --host, dask-scheduler, --no-dashboard]
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped

  dask-worker:
    profiles: [cluster]
    build: .
    # MOTIFBASE_MEMORY_CACHE_BYTES bounds its memory. Dask's own limit would only pause it.
    entrypoint: [dask, worker, "tcp://dask-scheduler:8786", --memory-limit, "0", --no-dashboard]
    environment:
      MOTIFBASE_DATABASE_URL: postgresql://motifbase@postgres/motifbase
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
    deploy:
      replicas: 2
    depends_on:
      dask-scheduler:
        condition: service_started
      postgres:
        condition: service_healthy
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped

volumes:
  database:
  service:

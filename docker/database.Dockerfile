# The image postgis/postgis exists for amd64 only. PostgreSQL's own is there for Arm too, and its
# package source has PostGIS.
FROM postgres:15-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-15-postgis-3 \
    && rm -rf /var/lib/apt/lists/*

# Build from the repository's root:
#   docker build -f docker/Dockerfile -t quietcell .
#   docker build -f docker/Dockerfile -t quietcell:cuda --target cuda .
FROM python:3.11-slim-bookworm AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends g++ \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
RUN python -m venv /opt/quietcell \
    && /opt/quietcell/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm AS base
# The wheels of rasterio and osmium link against the system's expat. With the fonts, a PDF can draw
# names in any script.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 quietcell
COPY --from=build /opt/quietcell /opt/quietcell
ENV PATH=/opt/quietcell/bin:$PATH PYTHONUNBUFFERED=1
WORKDIR /home/quietcell
ENTRYPOINT ["quietcell"]
CMD ["--help"]

# The CUDA libraries come as wheels, and the NVIDIA container runtime brings the host's driver.
FROM base AS cuda
RUN pip install --no-cache-dir "cupy-cuda13x[ctk]>=14,<15"
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 10001

FROM base AS cpu
USER 10001

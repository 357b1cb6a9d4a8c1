# Gives the workers the host's GPUs. Name it after compose.yaml, with a second -f.
services:
  worker:
    build:
      target: cuda
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: all
              capabilities: [gpu]

FROM python:3.11.13-slim-bookworm

COPY pyproject.toml README.md /source/
COPY shared /source/shared
COPY services /source/services
RUN pip install --no-cache-dir /source \
    && rm -r /source \
    && useradd --uid 10001 --create-home rotorlife \
    && install -d -o rotorlife -g rotorlife /data/store /data/inbox

USER 10001
WORKDIR /home/rotorlife
ENV NUMBA_CACHE_DIR=/home/rotorlife/.cache/numba
# Compiles the kernel, so that a container on a like processor does not have to.
RUN rotorlife demo && rm -r demo-store

ENTRYPOINT ["rotorlife"]

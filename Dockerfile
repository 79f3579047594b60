# The service starts once a token exists:
#   docker run --rm -v motifbase:/data IMAGE token create admin --role admin
#   docker run --init --shm-size 1g -v motifbase:/data -p 127.0.0.1:8000:8000 IMAGE
# The embedded PostgreSQL's parallel joins need more shared memory than Docker's 64 MB.
FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/motifbase \
    && /opt/motifbase/bin/pip install --no-cache-dir --constraint constraints.txt ".[chemistry,cluster]"

FROM python:3.13-slim
COPY --from=build /opt/motifbase /opt/motifbase
RUN useradd --uid 1000 --create-home motifbase && install -d -o motifbase -g motifbase -m 700 /data
USER motifbase
# Kernels are compiled for the processor that runs them, so they are cached in the volume and not in the image.
ENV PATH=/opt/motifbase/bin:$PATH \
    MOTIFBASE_HOST=0.0.0.0 \
    MOTIFBASE_DATA_DIR=/data \
    MOTIFBASE_KERNEL_CACHE=/data/kernels
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=5m CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
ENTRYPOINT ["motifbase"]
CMD ["serve"]

# Build from the top of the checkout: docker build -f deploy/Dockerfile -t multigibbs:0.3.0 .
FROM python:3.11-slim
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 openssl \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /opt/multigibbs/
COPY src /opt/multigibbs/src
RUN pip install --no-cache-dir "/opt/multigibbs[anndata,gis,raster,s3,notebooks]"
COPY deploy/cluster.sh /usr/local/bin/cluster.sh
RUN useradd --create-home --uid 1000 ecologist && install -d -o ecologist /data /keys
COPY --chown=ecologist notebooks /data/notebooks
USER 1000
WORKDIR /data
# The cache is for processors like the builder's. On others, cluster.sh compiles before it starts.
RUN multigibbs compile
CMD ["multigibbs", "--help"]

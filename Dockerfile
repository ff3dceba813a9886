# Any glibc image with Python 3.11 or later, its venv module and libstdc++ will do.
ARG BASE_IMAGE=python:3.12-slim

# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY service service
COPY simulator_client simulator_client
# The twin is compiled into the image, for any processor, so that nothing is written at run time.
ENV NUMBA_CPU_NAME=generic
# constraints.txt pins gurobipy: a licence covers Gurobi only up to one major version.
# For a private index, pass its settings as --secret id=pip_conf,src=FILE; no layer keeps them.
RUN --mount=type=secret,id=pip_conf,target=/etc/pip.conf \
    python3 -m venv /opt/lotgate \
    && /opt/lotgate/bin/pip install --no-cache-dir -c constraints.txt . \
    && /opt/lotgate/bin/python -c "import grpc, highspy, lotgate.twin.entry as twin; twin.engine()"

# hadolint ignore=DL3006
FROM ${BASE_IMAGE}
COPY --from=build /opt/lotgate /opt/lotgate
COPY deploy/healthcheck.py /opt/lotgate/
RUN install -d -o 10001 -g 10001 -m 700 /data
USER 10001:10001
WORKDIR /data
# These addresses need TLS and tokens, or else LOTGATE_INSECURE=true.
ENV PATH=/opt/lotgate/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    LOTGATE_DATA=/data \
    LOTGATE_LISTEN=0.0.0.0:50051 \
    LOTGATE_OPS_LISTEN=0.0.0.0:9464
VOLUME /data
EXPOSE 50051 9464
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python3", "/opt/lotgate/healthcheck.py"]
ENTRYPOINT ["lotgate"]
CMD ["serve"]

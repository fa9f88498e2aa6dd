# Any image with Python 3.11 or later and its venv module. Both stages use it, because a virtual
# environment runs only on the interpreter that made it.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
# EXTRA=kms adds the libraries that --seal-kms needs.
ARG EXTRA=""
WORKDIR /src
# Only what the locks name is downloaded, and only as wheels: building a source release would run
# tools that no hash covers.
ENV PIP_NO_CACHE_DIR=1 PIP_ONLY_BINARY=:all:
COPY server/deploy/lock lock
# pip compiles the bytecode here; on a read-only root, every start and health check would redo it.
RUN case "$EXTRA" in "" | kms) ;; *) echo "EXTRA must be kms, or empty" >&2; exit 1 ;; esac \
    && python3 -m venv /opt/build \
    && /opt/build/bin/pip install --require-hashes -r lock/build.txt \
    && python3 -m venv --without-pip /opt/passkey-signer \
    && /opt/build/bin/pip --python /opt/passkey-signer install \
        --require-hashes -r "lock/image${EXTRA:+-$EXTRA}.txt"
COPY pyproject.toml README.md ./
COPY server/passkey_signer_client.pth server/
COPY server/passkey_signer server/passkey_signer
COPY client/python/passkey_signer_client client/python/passkey_signer_client
# With no index, this fails if the lock lacks anything that pyproject.toml asks for.
RUN /opt/build/bin/hatchling build --target wheel \
    && /opt/build/bin/pip --python /opt/passkey-signer install \
        --no-index --find-links dist "passkey-signer[$EXTRA]"

FROM ${BASE_IMAGE}
COPY --from=build /opt/passkey-signer /opt/passkey-signer
# A new volume takes its owner and mode from these. The group can reach the socket, but can
# neither replace it nor read the keys.
RUN install -d -o 10001 -g 10001 -m 0750 /run/passkey-signer \
    && install -d -o 10001 -g 10001 -m 0700 /var/lib/passkey-signer
# Variables, not flags, so that the health check and `exec` find the same socket as `serve`.
ENV PATH=/opt/passkey-signer/bin:$PATH \
    PASSKEY_SIGNER_SOCKET=/run/passkey-signer/signer.sock \
    PASSKEY_SIGNER_STATE_DIR=/var/lib/passkey-signer
VOLUME ["/run/passkey-signer", "/var/lib/passkey-signer"]
# Numeric, because Kubernetes cannot check runAsNonRoot against a name.
USER 10001:10001
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["passkey-signer", "health"]
ENTRYPOINT ["passkey-signer"]
CMD ["serve"]

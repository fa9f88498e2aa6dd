PYTHON ?= python3
GENERATOR := ../../.tools/protoc-python
# Generated code refuses a protobuf older than its generator, so the generator is the release
# that matches grpcio's lower bound in pyproject.toml, in an environment of its own.
GRPCIO_TOOLS := 1.66.2
SCRATCH := $(GENERATOR)/out

.PHONY: proto
proto: $(GENERATOR)/$(GRPCIO_TOOLS)
	mkdir -p $(SCRATCH)
	$(GENERATOR)/bin/python -W ignore -m grpc_tools.protoc -I ../../protos \
		--python_out=$(SCRATCH) --pyi_out=$(SCRATCH) signer/v1/signer.proto
	cp $(SCRATCH)/signer/v1/signer_pb2.py* passkey_signer_client/proto/

$(GENERATOR)/$(GRPCIO_TOOLS):
	$(PYTHON) -m venv $(GENERATOR)
	$(GENERATOR)/bin/pip install --quiet --disable-pip-version-check grpcio-tools==$(GRPCIO_TOOLS)
	touch $@

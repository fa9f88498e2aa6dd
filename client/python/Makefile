PYTHON ?= python3
# Generated code needs a protobuf as new as its generator. So the generator is the release of
# grpcio-tools that matches protobuf's lower bound in pyproject.toml, in an environment of its own.
GRPCIO_TOOLS := 1.62.3
GENERATOR ?= ../../.tools/grpcio-tools-$(GRPCIO_TOOLS)
SCRATCH := ../../build/python-proto

.PHONY: proto
proto: $(GENERATOR)/.installed
	mkdir -p $(SCRATCH)
	$(GENERATOR)/bin/python -m grpc_tools.protoc -I ../../protos \
		--python_out=$(SCRATCH) --pyi_out=$(SCRATCH) signer/v1/signer.proto signer/v1/ceremonies.proto
	cp $(SCRATCH)/signer/v1/*_pb2.py* passkey_signer_client/proto/

$(GENERATOR)/.installed:
	@$(PYTHON) -c 'import sys; sys.exit("grpcio-tools $(GRPCIO_TOOLS) has no wheels for Python 3.13 or later. " \
		"Name an older Python, as in: make proto PYTHON=python3.12" if sys.version_info >= (3, 13) else 0)'
	$(PYTHON) -m venv --clear $(GENERATOR)
	$(GENERATOR)/bin/pip install --quiet --disable-pip-version-check --only-binary :all: \
		grpcio-tools==$(GRPCIO_TOOLS)
	touch $@

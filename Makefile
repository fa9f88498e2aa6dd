PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
GRPCURL := github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4
CLIENTS := node go java
PYTEST := $(BIN)/python -m pytest

.PHONY: help run demo test test-clients test-image lint proto drill bench soak fuzz grpcurl clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' Makefile

run: $(VENV)/.base ## Serve, and print commands to try; flags go in ARGS
	@$(BIN)/passkey-signer serve --hints $(ARGS)

demo: $(VENV)/.demo ## A passkey site on localhost, with a sidecar of its own
	@$(BIN)/python -m demo $(ARGS)

test: $(VENV)/.test grpcurl ## Every test; one that needs a missing program skips and names it
	$(PYTEST) $(ARGS)

test-clients: $(VENV)/.test ## The clients in every language, against a real sidecar
	$(PYTEST) tests/clients $(ARGS)

test-image: $(VENV)/.test ## Build the Dockerfile on a stand-in base, and log in through it
	$(PYTEST) tests/deploy/image_check.py $(ARGS)

lint: $(VENV)/.test $(VENV)/.lint ## Every linter and type checker
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code protos
	$(BIN)/hadolint Dockerfile
	for client in $(CLIENTS); do $(MAKE) -C client/$$client lint || exit; done

proto: $(VENV)/.test ## Generate every client's code from the .proto
	for client in python $(CLIENTS); do $(MAKE) -C client/$$client proto || exit; done

drill: $(VENV)/.test ## Three sidecars and Redis through rotations, outages and restarts
	$(BIN)/python -m tests.drill $(ARGS)

bench: $(VENV)/.test $(VENV)/.bench ## Compare with an empty handler and with OpenBao
	$(BIN)/python -m tests.bench $(ARGS)

soak: $(VENV)/.test ## Two million mixed operations; memory, descriptors and database must level off
	$(BIN)/python -m tests.soak $(ARGS)

fuzz: $(VENV)/.test $(VENV)/.fuzz ## Fuzz the token and key-list parsers
	$(BIN)/python -m tests.fuzz token $(ARGS)
	$(BIN)/python -m tests.fuzz keylist $(ARGS)

grpcurl: ## Build grpcurl into .tools/bin, if Go is installed
	@if command -v go >/dev/null && [ ! -x .tools/bin/grpcurl ]; then \
		GOBIN="$(CURDIR)/.tools/bin" go install $(GRPCURL); fi

clean: ## Remove what make has built or installed
	rm -rf $(VENV) .tools build dist client/node/node_modules client/node/dist client/java/target \
		client/java/example/target

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.demo $(VENV)/.test $(VENV)/.lint $(VENV)/.bench $(VENV)/.fuzz: $(VENV)/.%: $(VENV)/.base
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

# The first of these that is new enough makes the virtual environment.
PYTHONS := $(or $(PYTHON),python3 python3.13 python3.12 python3.11 python3.14 python3.15)
IS_NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
VENV := .venv
BIN := $(VENV)/bin
GRPCURL := github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4
CLIENTS := node go java
PYTEST := $(BIN)/python -m pytest
PARALLEL := --numprocesses=auto --dist=loadgroup
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable
OTHER_VENV := $(BIN)/python -m tests.support.installs
LOCK := server/deploy/lock
COMPILE := $(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 \
	--generate-hashes --no-header --no-annotate
# The tests that another Python, another Redis or an older dependency can change. These use gRPC,
# the event loop, the command line's parser, the metrics, the ciphers and the Redis client.
VERSION_TESTS := $(addprefix tests/,rpc redislink test_whole_path.py \
	cli/test_commands.py cli/test_settings.py process/test_serve.py process/test_signals.py \
	telemetry/test_metrics.py released/test_seals.py keys/seals/test_seal.py \
	keys/shared/test_shared.py replay/test_contract.py replay/test_redis_advice.py \
	replay/test_redis_store.py)
# These use the standard library's JSON, dates, threads, logging, TLS and SQLite.
PYTHON_TESTS := $(addprefix tests/,test_token.py test_times.py test_threads.py \
	keys/formats/test_keylist.py telemetry/test_audit.py replay/test_redis_setups.py \
	replay/test_ledger.py replay/sqlite/test_database.py replay/sqlite/test_purge.py)
# These use Tink and the key services' libraries, or check what libraries put into their errors.
LOWEST_TESTS := $(addprefix tests/,keys/seals/test_aws.py keys/seals/test_transit.py test_secrecy.py)
# These run the client inside pytest's own process, or test another release.
NOT_ON_LOWEST_CLIENT := $(addprefix --ignore-glob=tests/clients/test_,*_model.py cookies_*.py \
	other_releases.py python.py python_interceptors.py)

# The extras are installed without bytecode, so Python must cache it at the first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help run demo test test-all test-clients test-image test-python test-lowest \
	test-lowest-client lint proto lock drill bench soak fuzz mutate grpcurl clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-19s %s\n", $$1, $$2 }' Makefile

run: $(VENV)/.base ## Serve, and print commands to try; flags go in ARGS
	@$(BIN)/passkey-signer serve --hints $(ARGS)

demo: $(VENV)/.demo ## A passkey site on localhost, with a sidecar of its own
	@$(BIN)/python -m demo $(ARGS)

ifeq ($(filter tests tests/%,$(ARGS)),)
test: $(VENV)/.test-quick ## The quick tests of the server and the Python client; needs only Python
	$(PYTEST) --quick -q $(PARALLEL) $(ARGS)
else
# Tests that ARGS names by their path run even if they are slow.
test: $(VENV)/.test
	$(PYTEST) $(ARGS)
endif

test-all: $(VENV)/.test grpcurl ## Every test; one that needs a missing program skips and names it
	$(PYTEST) -q $(PARALLEL) $(ARGS)

test-clients: $(VENV)/.test ## The clients in every language, against a real sidecar
	$(PYTEST) tests/clients $(ARGS)

test-image: $(VENV)/.test ## Build the Dockerfile on a stand-in base, and run it on Podman
	$(PYTEST) tests/deploy/test_image.py $(ARGS)

test-python: VERSION = 3.13
test-python: $(VENV)/.test ## The tests that another Python can change, on VERSION or 3.13
	$(OTHER_VENV) $(VERSION) build/python-$(VERSION)
	build/python-$(VERSION)/bin/python -m pytest $(VERSION_TESTS) $(PYTHON_TESTS) $(ARGS)

test-lowest: $(VENV)/.test ## The tests that a dependency can change, on the server's lowest ones
	$(OTHER_VENV) 3.11 build/lowest --lowest
	build/lowest/bin/python -m pytest $(VERSION_TESTS) $(LOWEST_TESTS) $(ARGS)

test-lowest-client: $(VENV)/.test ## The Python client's tests on its lowest Python and dependencies
	$(OTHER_VENV) 3.10 build/lowest-client --lowest --client
	TEST_CLIENT_PYTHON="$(CURDIR)/build/lowest-client/bin/python" $(PYTEST) tests/clients \
		$(NOT_ON_LOWEST_CLIENT) -k '(python or asyncio) and not (node or java or go- or go])' $(ARGS)

lint: $(VENV)/.test $(VENV)/.lint ## Every linter and type checker
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --python-version 3.10 client/python
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code protos
	$(BIN)/hadolint Dockerfile
	for client in $(CLIENTS) browser node/recipes ruby; do $(MAKE) -C client/$$client lint || exit; done

proto: $(VENV)/.test ## Generate the committed code from the .proto; Maven generates Java's
	for client in python node go; do $(MAKE) -C client/$$client proto || exit; done

lock: $(VENV)/.test ## Lock the image to the newest releases that pyproject.toml allows
	$(COMPILE) pyproject.toml --extra kms --output-file $(LOCK)/image-kms.txt
	$(COMPILE) pyproject.toml --constraints $(LOCK)/image-kms.txt --output-file $(LOCK)/image.txt
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb')); \
		print(*project['build-system']['requires'], sep='\n')" \
		| $(COMPILE) - --output-file $(LOCK)/build.txt

drill: $(VENV)/.test ## A fleet and its Redis through outages and restarts, then the long simulation
	$(BIN)/python -m tests.drill $(ARGS)
	$(BIN)/python -m tests.simulation

bench: $(VENV)/.test $(VENV)/.bench ## Compare with an empty handler and with OpenBao
	$(BIN)/python -m tests.bench $(ARGS)

soak: $(VENV)/.test ## Two million mixed operations; memory, descriptors and database must level off
	$(BIN)/python -m tests.soak $(ARGS)

fuzz: $(VENV)/.test $(VENV)/.fuzz ## Fuzz the readers of tokens, key lists, cookies and client data
	for target in token keylist cookies clientdata; do \
		$(BIN)/python -m tests.fuzz $$target $(ARGS) || exit; done

mutate: $(VENV)/.test $(VENV)/.mutate ## Plant faults in what decides a "yes" or keeps a key
	$(BIN)/python -m tests.mutate $(ARGS)

grpcurl: ## Build grpcurl into .tools/bin, if Go is installed
	@if command -v go >/dev/null && [ ! -x .tools/bin/grpcurl ]; then \
		GOBIN="$(CURDIR)/.tools/bin" go install $(GRPCURL); fi

clean: ## Remove what make has built or installed
	rm -rf $(VENV) .tools build dist client/*/node_modules client/node/dist client/java/target \
		client/java/*/target client/node/recipes/node_modules client/ruby/example/generated

$(VENV)/.base: pyproject.toml
	@$(BIN)/python $(IS_NEW_ENOUGH) && [ -x $(BIN)/pip ] && exit; \
	for python in $(PYTHONS); do \
		$$python $(IS_NEW_ENOUGH) || continue; \
		echo "Making a virtual environment in $(VENV) with $$($$python --version)..."; \
		exec $$python -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) $(VENV); \
	done; \
	echo "passkey-signer needs Python 3.11 or later, and none of these is: $(PYTHONS)." >&2; \
	echo "Install one with your package manager, such as: brew install python@3.13" >&2; \
	echo "Or name one that is not on the PATH: make PYTHON=/path/to/python3.13 $(MAKECMDGOALS)" >&2; \
	exit 1
	@echo "Installing passkey-signer and its dependencies there. This can take a minute, once..."
	@$(INSTALL) .
	@touch $@

$(addprefix $(VENV)/.,demo test-quick test lint bench fuzz mutate): $(VENV)/.%: $(VENV)/.base
	@echo "Installing the '$*' extra into $(VENV)..."
	@$(INSTALL) '.[$*]' --no-compile
	@touch $@

ROOT := ../..
OUT := $(ROOT)/build/node
BUF := $(ROOT)/.venv/bin/buf
BIN := node_modules/.bin
INSTALLED := node_modules/.package-lock.json

.PHONY: build lint proto

build: dist/index.js $(OUT)/driver $(OUT)/example

lint: $(INSTALLED)
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/biome lint --error-on-warnings $(ROOT)/demo/static/*.js $(ROOT)/tests/bench/*.mjs \
		$(ROOT)/tests/browser/*.js $(ROOT)/tests/keys/formats/env_parsers/*.mjs \
		$(addprefix $(ROOT)/tests/recipes/,*.js nextjs/app nextjs/lib nextjs/proxy.js)
	$(BIN)/tsc --noEmit

proto: $(BUF) $(INSTALLED)
	$(BUF) generate

dist/index.js: $(INSTALLED) tsconfig.json $(shell find src)
	rm -rf dist
	$(BIN)/tsc

$(OUT)/driver: SCRIPT := test/driver.mjs
$(OUT)/example: SCRIPT := example/server.mjs
$(OUT)/driver $(OUT)/example: Makefile
	mkdir -p $(OUT)
	printf '#!/bin/sh\nexec node "$$(dirname "$$0")/../../client/node/%s" "$$@"\n' $(SCRIPT) > $@
	chmod +x $@

$(INSTALLED): package.json package-lock.json
	npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@

$(BUF):
	$(MAKE) -C $(ROOT) .venv/.test

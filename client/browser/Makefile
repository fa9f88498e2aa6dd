BIN := node_modules/.bin
INSTALLED := node_modules/.package-lock.json
PAGES := $(wildcard ../../demo/static/*.js ../../tests/browser/*.js)

.PHONY: tools lint

tools: $(INSTALLED)

lint: $(INSTALLED)
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/biome ci --error-on-warnings --config-path=biome.json $(PAGES)
	$(BIN)/tsc

$(INSTALLED): package.json package-lock.json
	npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@

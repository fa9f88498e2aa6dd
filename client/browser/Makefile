BIN := node_modules/.bin
INSTALLED := node_modules/.package-lock.json

.PHONY: tools lint

tools: $(INSTALLED)

lint: $(INSTALLED)
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/tsc

$(INSTALLED): package.json package-lock.json
	npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@

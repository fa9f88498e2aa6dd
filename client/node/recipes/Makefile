BIN := node_modules/.bin
INSTALLED := node_modules/.package-lock.json

.PHONY: lint

# The tools and Biome's settings are the client's. nextjs/passkeys.js links to the page script of
# all three recipes, so that script is checked here too.
lint: $(INSTALLED)
	$(MAKE) -C .. $(INSTALLED)
	cd .. && $(BIN)/biome ci --error-on-warnings recipes
	../$(BIN)/tsc

$(INSTALLED): package.json package-lock.json
	npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@

MVN := mvn --batch-mode --quiet
CLASSPATH_GOAL := org.apache.maven.plugins:maven-dependency-plugin:3.11.0:build-classpath
OUT := ../../build/java
# Folders are listed too, so that deleting a file counts as a change.
SOURCES := $(shell find src example/src ../../protos)
WRITTEN := $(filter %.java,$(SOURCES))
CLIENT_PATH = $(CURDIR)/target/test-classes:$(CURDIR)/target/classes:$$(cat target/classpath)
EXAMPLE_PATH = $(CURDIR)/example/target/classes:$$(cat example/target/classpath)

.PHONY: build lint proto
.DELETE_ON_ERROR:

build: $(OUT)/driver $(OUT)/logins $(OUT)/example

lint: target/linted

proto: target/built

target/built: $(SOURCES) pom.xml example/pom.xml reactor.xml Makefile
	$(MVN) --file reactor.xml --projects :passkey-signer-client,:passkey-signer-example \
		-DskipTests package $(CLASSPATH_GOAL) -Dmdep.outputFile=target/classpath
	touch $@

# -Werror stays out of the pom, where a newer JDK's new warning would break a user's install.
target/linted: target/built
	$(MVN) checkstyle:check
	@javac --release 17 -encoding UTF-8 -proc:none -Xlint:all -Xdoclint:all,-missing -Werror \
		-d target/lint -cp "$(CLIENT_PATH):$(EXAMPLE_PATH)" $(WRITTEN)
	touch $@

# Shortens the start of a short-lived JVM, at the cost of its top speed.
QUICK_START := -XX:TieredStopAtLevel=1 -XX:+UseSerialGC

# $(call wrapper,CLASSPATH,FLAGS CLASS)
define wrapper
@mkdir -p $(OUT)
@printf '#!/bin/sh\nexec java -cp "%s" %s "$$@"\n' "$(1)" "$(2)" > $@
chmod +x $@
endef

$(OUT)/driver: target/built
	$(call wrapper,$(CLIENT_PATH),$(QUICK_START) passkeysigner.driver.Driver)

$(OUT)/logins: target/built
	$(call wrapper,$(CLIENT_PATH),passkeysigner.driver.Logins)

$(OUT)/example: target/built
	$(call wrapper,$(EXAMPLE_PATH),$(QUICK_START) example.Server)

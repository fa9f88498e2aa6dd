MVN := mvn --batch-mode --quiet
PACKAGE := $(MVN) --file reactor.xml -DskipTests -Dmdep.outputFile=target/classpath \
	package org.apache.maven.plugins:maven-dependency-plugin:3.11.0:build-classpath
OUT := ../../build/java
# Folders are listed too, so that deleting a file counts as a change.
SOURCES := $(shell find src example/src ../../protos)
SPRING_SOURCES := $(shell find spring/src)
CLIENT_PATH = $(CURDIR)/target/test-classes:$(CURDIR)/target/classes:$$(cat target/classpath)
EXAMPLE_PATH = $(CURDIR)/example/target/classes:$$(cat example/target/classpath)

.PHONY: build lint spring
.DELETE_ON_ERROR:
.NOTPARALLEL:

build: $(OUT)/driver $(OUT)/logins $(OUT)/example

lint: target/linted

spring: spring/target/built

target/built: $(SOURCES) pom.xml example/pom.xml reactor.xml Makefile
	$(PACKAGE) --projects :passkey-signer-client,:passkey-signer-example
	touch $@

spring/target/built: $(SOURCES) $(SPRING_SOURCES) pom.xml spring/pom.xml reactor.xml Makefile
	$(PACKAGE) --activate-profiles spring --projects :passkey-signer-client,:passkey-signer-spring
	touch $@

# -Werror stays out of the pom, where a newer JDK's new warning would break a user's install.
JAVAC := javac --release 17 -encoding UTF-8 -proc:none -Xlint:all -Xdoclint:all,-missing -Werror \
	-d target/lint

target/linted: target/built spring/target/built
	$(MVN) checkstyle:check || { grep -B1 '<error' target/checkstyle-result.xml; false; }
	@$(JAVAC) -cp "$(CLIENT_PATH):$(EXAMPLE_PATH)" $(filter %.java,$(SOURCES))
	@$(JAVAC) -cp "$$(cat spring/target/classpath)" $(filter %.java,$(SPRING_SOURCES))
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

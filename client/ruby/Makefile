ROOT := ../..
OUT := $(ROOT)/build/ruby
GENERATED := example/generated
CONFIG := ceremonies_service_config.json

.PHONY: build lint
.DELETE_ON_ERROR:

build: $(GENERATED)/signer/v1/ceremonies_services_pb.rb $(GENERATED)/$(CONFIG) $(OUT)/example

lint:
	rubocop --cache false --config .rubocop.yml . $(ROOT)/tests/examples/admins

$(GENERATED)/signer/v1/ceremonies_services_pb.rb: $(ROOT)/protos/signer/v1/ceremonies.proto
	mkdir -p $(GENERATED)
	grpc_tools_ruby_protoc -I $(ROOT)/protos --ruby_out=$(GENERATED) --grpc_out=$(GENERATED) $<

$(GENERATED)/$(CONFIG): $(ROOT)/protos/signer/v1/$(CONFIG)
	mkdir -p $(GENERATED)
	cp $< $@

$(OUT)/example: Makefile
	mkdir -p $(OUT)
	printf '#!/bin/sh\nexec ruby -I "%s" "%s"\n' "$(CURDIR)/$(GENERATED)" "$(CURDIR)/example/server.rb" > $@
	chmod +x $@

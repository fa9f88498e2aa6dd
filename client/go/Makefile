ROOT := ../..
OUT := $(ROOT)/build/go
MODULES := . example $(ROOT)/tests/bench/go $(ROOT)/tests/keys/formats/env_parsers
PROTOC_GEN_GO := v1.36.12
PROTOC_GEN_GO_GRPC := v1.6.2
STATICCHECK := v0.8.2
# Each folder is named for its versions, so that a new pin is installed.
PLUGINS := $(ROOT)/.tools/protoc-go-$(PROTOC_GEN_GO)-$(PROTOC_GEN_GO_GRPC)
LINTER := $(ROOT)/.tools/staticcheck-$(STATICCHECK)
BUF := $(ROOT)/.venv/bin/buf

.PHONY: build lint proto

build:
	go build -o $(OUT)/driver ./internal/driver
	go build -C example -o ../$(OUT)/example .

lint: $(LINTER)/staticcheck
	@unformatted=$$(gofmt -s -d $(MODULES)); [ -z "$$unformatted" ] || { echo "$$unformatted"; exit 1; }
	for module in $(MODULES); do \
		(cd $$module && go mod tidy -diff && go vet ./... && "$(CURDIR)/$(LINTER)/staticcheck" ./...) || exit; \
	done

proto: $(BUF) $(PLUGINS)/protoc-gen-go $(PLUGINS)/protoc-gen-go-grpc
	PATH="$$PWD/$(PLUGINS):$$PATH" $(BUF) generate

$(BUF):
	$(MAKE) -C $(ROOT) .venv/.test

$(PLUGINS)/protoc-gen-go:
	GOBIN="$$PWD/$(PLUGINS)" go install google.golang.org/protobuf/cmd/protoc-gen-go@$(PROTOC_GEN_GO)

$(PLUGINS)/protoc-gen-go-grpc:
	GOBIN="$$PWD/$(PLUGINS)" go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@$(PROTOC_GEN_GO_GRPC)

$(LINTER)/staticcheck:
	GOBIN="$$PWD/$(LINTER)" go install honnef.co/go/tools/cmd/staticcheck@$(STATICCHECK)

version: v2
inputs:
  - directory: ../../protos
plugins:
  - local: protoc-gen-go
    out: .
    opt: module=passkey-signer/client/go
  - local: protoc-gen-go-grpc
    out: .
    opt: module=passkey-signer/client/go

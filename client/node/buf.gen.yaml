version: v2
clean: true
inputs:
  - directory: ../../protos
    paths: [../../protos/signer/v1/signer.proto] # The client calls no other service.
plugins:
  - local: node_modules/.bin/protoc-gen-ts_proto
    out: src/generated
    opt:
      - importSuffix=.js
      - outputServices=generic-definitions
      - outputJsonMethods=false
      - outputPartialMethods=false
      - comments=false
      - annotateFilesWithVersion=false

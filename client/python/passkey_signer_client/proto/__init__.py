"""Generated from protos/signer/v1/signer.proto by `make proto`."""

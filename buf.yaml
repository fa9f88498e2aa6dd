version: v2
modules:
  - path: protos
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    - SERVICE_SUFFIX # The service's public name is signer.v1.Signer.
breaking:
  use:
    - FILE

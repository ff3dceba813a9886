version: v2
lint:
  use: [STANDARD, COMMENTS]
  # In the manner of Google's AIPs, a standard method returns the resource itself.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]

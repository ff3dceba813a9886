"""The gRPC side: handlers, what each call does, tokens and TLS."""

"""What decides releases: simple rules, or the service over gRPC."""

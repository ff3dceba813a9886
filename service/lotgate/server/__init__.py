"""The running service: gRPC, supervised solvers, storage, security and monitoring."""

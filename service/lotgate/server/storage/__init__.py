"""What survives a restart: a journal, snapshots and the latest plans, in SQLite."""

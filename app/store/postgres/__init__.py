"""The server, its sessions and the queue: plumbing that knows nothing of risk."""

"""What the service would answer about a file, with none running."""

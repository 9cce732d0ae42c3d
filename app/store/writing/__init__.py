"""What every write leaves behind: its audit entry, its pending work and its job."""

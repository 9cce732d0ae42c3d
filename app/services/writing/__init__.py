"""The one door through which every write goes, and its guards."""

"""Five published studies, run again through the public API, and a ranking of the presets."""

"""The dashboard: a folder for each page, and `shared` for the parts that several use."""

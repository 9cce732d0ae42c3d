"""Uploaded bytes to dated numbers, and the checks that catch a costly mix-up."""

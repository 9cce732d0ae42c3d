"""Stated limits on requests. Those on a model spec are part of the spec's own fields."""

BODY_BYTES = 32 * 2**20
WORKBOOK_UNPACKED_BYTES = 256 * 2**20
ROWS = 500_000
FILE_COLUMNS = 5_000
FILE_CELLS = 5_000_000
COVARIATES = 20
MODELS_PER_SERIES = 100
CALCULATION_ROWS = 100_000
PAGE_ROWS = 100_000
WAIT_SECONDS = 600
# Squares and fourth powers of larger figures would overflow.
MAGNITUDE = 1e30

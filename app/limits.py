"""Stated limits on requests. Those on a model spec are part of the spec's own fields."""

BODY_BYTES = 32 * 2**20
WORKBOOK_UNPACKED_BYTES = 128 * 2**20
WORKBOOK_MEMORY_BYTES = 256 * 2**20
WORKBOOK_SECONDS = 60
ROWS = 500_000
# Titles, headers and footers may come on top of ROWS.
HEADER_ROWS = 100
FILE_COLUMNS = 16_384
FILE_CELLS = 2_000_000
FILE_VALUES = 500_000
COVARIATES = 20
MODELS_PER_SERIES = 100
CALCULATION_ROWS = 100_000
JSON_VALUES = 1_000_000
SIMULATED_DAYS = 20_000_000
CALCULATIONS_AT_ONCE = 12
PAGE_ROWS = 100_000
WAIT_SECONDS = 600
# Squares and fourth powers of larger figures would overflow.
MAGNITUDE = 1e30

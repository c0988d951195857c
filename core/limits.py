"""The largest inputs that quayplan accepts. Past them it refuses at once."""

FILE_BYTES = 64 * 2**20
NESTING = 32
TABLE_ROWS = 100_000
VESSELS = 2_000
STEPS = 40_000
SECTIONS = 5_000
CRANES = 250
SCENARIOS = 2_000
NUMBER = 1e9

# Memory follows products of the sizes above, so these are limited too.
CALLS = 200_000
VESSEL_STEPS = 5_000_000
QUAY_CELLS = 50_000_000
STAGE_STEPS = 20_000_000

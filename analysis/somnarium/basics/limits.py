"""The largest inputs that are accepted. Each lies above real use, and docs/formats.md states them."""

MAX_RECORDING_BYTES = 8 * 2**30
MAX_FILES = 4000
MAX_CHANNELS = 512
MAX_DURATION_S = 7 * 24 * 3600
MAX_TEXT_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 256
# Of one run. A part takes about three seconds, so this is about a week of one core.
MAX_PARTS = 200_000

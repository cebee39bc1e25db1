"""The largest inputs that are accepted. Past these, work is refused before memory is spent."""

MAX_IMAGE_SIDE = 16_384
MAX_IMAGE_PIXELS = 40_000_000
MAX_IMAGES = 20_000

MAX_CASE_SLICES = 3_000
MAX_CASE_BYTES = 1_000_000_000
"""The stored values of one version of a case, over all its views, which the kiosk holds whole."""
MAX_TRIAL_BYTES = 4_000_000_000
"""The same of all the versions and cases that one trial shows."""
MAX_TRANSMITTED_FRAMES = 1_000
"""In one progressive transmission, whose grey levels must be within ``MAX_CASE_BYTES`` too."""
MAX_SERIES_FRAMES = 300_000
"""The frames that are listed for one image set of series or exams."""

MAX_PROTOCOL_BYTES = 1_000_000

MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 2_000_000
MAX_TABLE_COLUMNS = 500

MAX_READERS = 500
MAX_SESSIONS = 200
MAX_LEVELS = 100
MAX_TRIALS_A_READER = 100_000
MAX_TRIALS = 2_000_000

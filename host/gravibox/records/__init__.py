"""Reading, writing and authenticating records on the host."""

import re

BOX_ID = re.compile(r"[a-z0-9][a-z0-9-]{0,23}")
KEY_ID = re.compile(r"[a-z0-9]{1,16}")

# The box names of records that the host makes itself, which no real box may have.
IMPORT_BOX = "imported"  # from a file
MEASURE_BOX = "measured"  # from a balance on this computer
HOST_BOXES = (IMPORT_BOX, MEASURE_BOX)

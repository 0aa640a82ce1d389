"""Reading, writing and authenticating records on the host."""

# The box names of records that the host makes itself, which no real box may have.
IMPORT_BOX = "imported"  # from a file
MEASURE_BOX = "measured"  # from a balance on this computer
HOST_BOXES = (IMPORT_BOX, MEASURE_BOX)

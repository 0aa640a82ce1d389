"""A balance on this computer's serial port, read by the same code as on the box."""

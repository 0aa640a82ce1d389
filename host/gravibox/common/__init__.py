"""What every part of the host needs: errors, the clock, files, text and the keyboard."""

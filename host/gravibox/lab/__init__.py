"""The laboratory's rules. Every change goes through `laboratory.Laboratory`."""

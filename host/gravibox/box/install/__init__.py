"""Putting the firmware and its settings on a board (docs/install.md)."""

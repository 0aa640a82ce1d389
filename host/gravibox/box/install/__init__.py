"""Putting the firmware and its settings on a board (docs/using/install.md)."""

"""The box's procedures on this computer, from a balance or a recording (docs/using/measure.md)."""

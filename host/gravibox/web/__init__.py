"""The laboratory's web page, served by `gravibox serve` (docs/records/page.md)."""

"""What the box keeps on flash: small files and the journal (docs/developing/journal.md)."""

"""`gravibox` with a planted fault: at first, each record is receipted and not stored."""

from gravibox.box.sync.receiving import Receiver
from gravibox.cli import main

if __name__ == "__main__":
    seen, keep = set(), Receiver._keep
    Receiver._keep = lambda self, record, key: (
        keep(self, record, key) if record.id in seen else seen.add(record.id)
    )
    main()

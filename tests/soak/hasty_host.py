"""`gravibox` with a planted fault: at first, each record is receipted and not stored."""

from gravibox.box.sync.intake import Intake
from gravibox.cli import main

if __name__ == "__main__":
    seen, keep = set(), Intake._keep
    Intake._keep = lambda self, record, key: (
        keep(self, record, key) if record.id in seen else seen.add(record.id)
    )
    main()

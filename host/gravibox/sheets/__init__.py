"""Reading tables of readings, balance logs and instrument registers from CSV, TSV or xlsx.

`table.read_table` goes through `grid` (cells), `finding` and `header` (the header row), `body`
(the rows) and `values` (exact numbers). `registers` and `logs` read the other two kinds of file.
"""

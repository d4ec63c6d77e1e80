"""The one reader for users' tables: CSV or Excel, as people really save them.

A file becomes sheets of text cells (`_sheets`), in which the table is found by its headings
(`_layout`). A `Column` then gives each cell as a number in our units (`_column`, `_units`).
"""

from wdsmoo.problems._tables._cells import Row, Sheet
from wdsmoo.problems._tables._column import Column
from wdsmoo.problems._tables._layout import Field, Table, read_table

__all__ = ["Column", "Field", "Row", "Sheet", "Table", "read_table"]

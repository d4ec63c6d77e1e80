"""The one reader for users' tables: CSV or Excel, as people really save them.

A file becomes sheets of text cells (`sheets`), in which the table is found by its headings
(`layout`). A `Column` then gives each cell as a number in our units (`column`, `units`).
"""

from wdsmoo.tables.cells import Row, Sheet
from wdsmoo.tables.column import Column
from wdsmoo.tables.layout import Field, Table, read_table

__all__ = ["Column", "Field", "Row", "Sheet", "Table", "read_table"]

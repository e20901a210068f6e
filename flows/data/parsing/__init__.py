"""Tables of text from files as people and programs save them: CSV, TSV, Excel and Parquet."""

from flows.data.parsing.read import choose_table, read_table, read_tables, read_text_table
from flows.data.parsing.table import RawTable

__all__ = ["RawTable", "choose_table", "read_table", "read_tables", "read_text_table"]

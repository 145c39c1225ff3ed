"""Reads the book's five tables from the files that people and back offices save. It never touches the book.

Every file takes the same path. `folder` finds the sheets, and `grid` puts each into DuckDB as rows of text. `headers`
applies the layout. `columns` and `row_rules` check and convert the cells in SQL, and `table_reader` decides whether a
row that fails is a flaw or one of a report's own lines. `delivered_book` does this for all five tables.
"""

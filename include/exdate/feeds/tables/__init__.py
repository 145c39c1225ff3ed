"""Reads the book's five tables from the files that people and back offices save. It never changes the book.

Every file takes the same path. `folder` finds the sheets, and `grid` puts each into DuckDB as rows of text. `headers`
applies the layout. `columns` and `row_rules` check and convert the cells in SQL. `table_reader` decides whether a row
that fails is a flaw, or a line that a report prints around its data, such as a total or a page number. `delivered_book`
does all this for the five tables.
"""

"""The book's five tables as people and back offices save them, read into checked values.

It reads files and the house style, and never touches the book.
"""

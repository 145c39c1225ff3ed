"""What exdate writes for people and for other systems: the plan, bulletin, statements, outbox and export.

This package reads the book, and makes forecasts with the domain's steps. It never changes the book.
"""

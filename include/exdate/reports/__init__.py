"""What exdate writes for people and for other systems: the plan, the bulletin, the outbox and the export.

It reads the book, and forecasts with the domain's steps. It never changes the book.
"""

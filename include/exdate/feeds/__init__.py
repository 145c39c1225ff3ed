"""What the clearing system sends each day: `tables` reads its files, and `deliveries` takes them into the book.

A delivery waits for an action's steps and repeats its suspension, so this package may use `actions`.
"""

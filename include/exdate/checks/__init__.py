"""The gates. Each gathers observations from the stored book, and Great Expectations judges them.

Only `judge` imports Great Expectations, which takes seconds.
"""

"""The rules of an adjustment: terms, factors, rounding, symbols, the calendar, the timeline and the steps.

Everything here is a pure value or function. It reads no file, database or clock, and imports no other package.
"""

"""The rules of an adjustment: pure values and functions, with no I/O."""

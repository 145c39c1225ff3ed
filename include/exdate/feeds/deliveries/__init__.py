"""Loads the books that the clearing system delivers, and decides for each underlying on its own.

This package owns the inbox, `exdate load`, and the policy that loads a book or holds it back. A folder goes from
`inbox` through `intake` to `loading`.
"""

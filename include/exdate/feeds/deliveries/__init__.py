"""Taking the books that the clearing system delivers, one underlying at a time.

It owns the inbox, `load`, and the policy that takes a book or holds it back.
"""

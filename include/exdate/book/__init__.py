"""The book in its database: live tables, the journal, and the set-based SQL that changes them."""

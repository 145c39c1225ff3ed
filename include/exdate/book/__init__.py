"""The book in its database: live tables, the journal, and the set-based SQL that changes them.

It owns the schema and its migrations. It may use the home and the domain's values, and never decides a step.
"""

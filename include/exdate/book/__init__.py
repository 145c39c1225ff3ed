"""The book in its database: facts that are written once, and what is derived from them.

The facts are snapshots, deliveries, journal entries and people's decisions. It owns the schema and its migrations. It
may use the home and the domain's values, and never decides a step.
"""

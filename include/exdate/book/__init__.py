"""The book's database: facts that are written once, and the state that is derived from them.

The facts are snapshots, deliveries, journal entries and people's decisions. This package owns the schema and its
migrations. It may use `home` and the domain's values, but it never decides what a step does.
"""

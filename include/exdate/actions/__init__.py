"""The life of an action, from its registration to its last step or its revert.

This package connects a step with the book, the gates and the outbox. A function that takes only a `Home` opens its own
transactions, and a function that takes a `Connection` works in its caller's. The package knows nothing of delivered
files or of Airflow.
"""

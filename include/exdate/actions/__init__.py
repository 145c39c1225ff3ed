"""An action from its registration to its last step, or its revert. Each operation owns its transactions.

This is where a step meets the book, the gates and the outbox. It knows nothing of delivered files, or of Airflow.
"""

"""What the commands and the DAGs' tasks do. Each operation owns its transactions, and none knows of Airflow."""

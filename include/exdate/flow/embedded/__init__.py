"""The Airflow that exdate configures and runs itself, under `exdate up`, `exdate run` or the compose file.

This package manages that Airflow's folder, database, services, logins and logs. It never changes an Airflow that a team
runs for itself.
"""

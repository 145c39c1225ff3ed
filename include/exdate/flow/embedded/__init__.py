"""An Airflow that exdate configures and runs itself, under `exdate up`, `exdate run` or the compose file.

It owns that Airflow's folder, database, services, logins and logs. A team's own Airflow is never changed from here.
"""

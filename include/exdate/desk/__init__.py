"""The desk: the pages and forms that an operator uses, inside the Airflow UI.

The desk uses Airflow's logins, and does its work through the same functions as the commands.
"""

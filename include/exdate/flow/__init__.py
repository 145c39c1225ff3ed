"""Everything Airflow. The package itself imports none of it, so that `airflow_home` can set it up first."""

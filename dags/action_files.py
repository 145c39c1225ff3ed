"""Shows broken action files and settings as an import error in Airflow.

This file holds no DAG, so the error does not stop any DAG from running.
"""

from airflow.sdk import get_parsing_context

from exdate.actions.action_files import file_problems
from exdate.errors import BadInput
from exdate.flow.hosting import current_home

if get_parsing_context().dag_id is None and (problems := list(file_problems(current_home()))):
    raise BadInput("\n".join(message for _, message in problems))

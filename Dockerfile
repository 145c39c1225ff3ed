FROM apache/airflow:slim-3.3.2-python3.11

COPY --chown=airflow:root . /tmp/exdate
# A new volume takes its owner from the folder that it is mounted on.
RUN pip install --no-cache-dir --constraint /tmp/exdate/requirements.txt "/tmp/exdate[cluster]" \
    && mkdir /opt/airflow/home

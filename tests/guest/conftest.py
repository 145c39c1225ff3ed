"""These run in the host's own environment, which has Airflow's provider for S3."""

import os

import pytest

from tests.support.programs import S3

for _name in [name for name in os.environ if name.startswith(("AWS", "AZURE", "GOOGLE"))]:
    del os.environ[_name]
# No client may look for the machine's own credentials.
os.environ |= {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_DEFAULT_REGION": "us-east-1",
    "GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT": "false",
    "NO_GCE_CHECK": "true",
}


@pytest.fixture(scope="module")
def s3():
    with S3() as server, pytest.MonkeyPatch.context() as patch:
        # Not even a client that has lost its connection's address may go anywhere else.
        patch.setenv("AWS_ENDPOINT_URL", server.address)
        yield server

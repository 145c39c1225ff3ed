"""What `exdate restart` says when something stands in front of Airflow's API. tests/guest has the real API."""

import pytest

from exdate import Refusal
from exdate.flow import rest_api
from exdate.home.settings import now
from tests.support.bad_servers import answering, self_signed

HTML, JSON = {"Content-Type": "text/html"}, {"Content-Type": "application/json"}


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv(rest_api.TOKEN, "made-up")


@pytest.mark.parametrize(
    ("status", "headers", "said"),
    [
        (302, {"Location": "/sso/login?state=s3cret"}, r"302 with a redirect to http://127.0.0.1:\d+/sso/login\. Set"),
        (200, HTML, "200 with a page that is not JSON, probably a login page"),
        (401, HTML, "401 with a page that is not JSON, probably a login page"),
        (404, HTML, "404 with an error page that is not Airflow's"),
        (403, JSON, "Airflow answered 403: may AIRFLOW_CLI_TOKEN edit ca_alfa"),
    ],
)
def test_an_answer_that_does_not_come_from_the_api_is_named(status, headers, said):
    with answering(status, headers) as server, pytest.raises(Refusal, match=said):
        rest_api.make_way(f"http://127.0.0.1:{server.port}", "ca_alfa", now())
    assert server.seen == ["GET"]


def test_a_refused_certificate_is_named_and_a_trusted_one_is_taken(tmp_path, monkeypatch):
    tls, certificate = self_signed(tmp_path)
    with answering(200, JSON, b'{"dag_runs": []}', tls=tls) as server:
        with pytest.raises(Refusal, match="the certificate of Airflow is not trusted: self"):
            rest_api.make_way(f"https://127.0.0.1:{server.port}", "ca_alfa", now())
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        rest_api.make_way(f"https://127.0.0.1:{server.port}", "ca_alfa", now())
    assert server.seen == ["GET", "PATCH"]

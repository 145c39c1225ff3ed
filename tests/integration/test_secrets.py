"""No command prints a webhook's URL or a password, and hiding them loses none."""

import pytest
import yaml

from exdate.home.settings import TEMPLATE
from tests.support.market import Market

URL = "https://chat.example.org/hook/T0PSECRET"
SOUND = [
    f"alerts:\n  webhook: {URL}  # ours\n  heartbeat: '{URL}?b'\n",
    f'alerts: {{Webhook: "{URL}", webhook_body: text, heartbeat: {URL}}}\n',
    f"alerts:\n  webhook:\n    {URL}\n",
    f"alerts:\n  webhook: >-\n    {URL}\n",
    'alerts:\n  webhook: "https://chat.example.org/\\\n    hook/T0PSECRET"\n',
    "alerts:\n  heartbeat: https://t0psecret.example.org\n",
    f"alerts:\n  # webhook: {URL}/old\n  webhook: {URL}\n",
    "airflow_url: https://me:T0PSECRET@airflow.example.org\n",
    "# the book is at postgresql://exdate:T0P@SECRET@db/exdate\n",
]
BROKEN = [
    f"alerts: {URL}\n",
    f"alerts:\n  webhook {URL}\n",
    f"alerts:\n  webhook:{URL}\n",
    f"alerts: {{webhook:{URL}: text}}\n",
    f"alerts: {{{URL}, {URL}}}\n",
    f"alerts:\n  - webhook: {URL}\n",
    f"alerts:\n  webhook: [{URL}]\n",
    f"alerts:\n  webhook: '{URL}\n",
    f"alerts:\n  webhok: {URL}\n",
    f"alerts:\n  webhook_body: {URL}\n",
    "alerts:\n  webhook: chat.example.org/hook/T0PSECRET\n",
    "alerts:\n  heartbeat: htps://chat.example.org/T0PSECRET\n",
    "alerts:\n  webhook chat.example.org/T0PSECRET\n",
    "alerts:\n  password: T0PSECRET\n",
    f"times: {{morning: '{URL}'}}\n",
    "storage: {outbox: 's3://key:T0P/SECRET@bucket/outbox'}\n",
    "storage: {outbox: 's3:/key:T0PSECRET@bucket/outbox'}\n",
    f"storage: postgresql://exdate:T0PSECRET{'x' * 60}@db/exdate\n",
]


def is_told(ended):
    return any(part in (ended.out + ended.err).upper() for part in ("T0P", "PSECRET", "SECRET@", "@SECRET"))


def saved(market, text):
    (file := market.folder / "edited.yaml").write_text(text)
    return file


@pytest.mark.parametrize("text", SOUND)
def test_printed_settings_hide_the_secret_and_can_be_edited_and_stored_again(market, text):
    market.home.settings_file.write_text(text)
    printed = market.command("settings")
    assert (printed.status, is_told(printed)) == (0, False)
    stored = market.command("settings", saved(market, f"approval: true\n{printed.out}"))
    assert (stored.status, is_told(stored), "is kept" in stored.err) == (0, False, bool(yaml.safe_load(text)))
    assert market.command("settings", "--show-secrets").out == f"approval: true\n{text}"


def test_what_is_no_secret_is_printed_as_it_is(market):
    text = f"{TEMPLATE}airflow_url: https://airflow.example.org:8080/x\nstorage: {{inbox: 's3://own@bucket/in'}}\n"
    market.home.settings_file.write_text(text)
    assert market.command("settings").out == text


def test_a_placeholder_is_never_taken_for_a_secret(market, new_market):
    market.configure(alerts={"webhook": URL})
    file, other = saved(market, market.command("settings").out), new_market()
    for ended in (other.command("settings", file), other.command("init", "--settings", file)):
        assert (ended.status, "line 2: <hidden-webhook> is what `exdate settings` prints" in ended.err) == (2, True)
    assert other.home.settings_text() == TEMPLATE
    other.home.settings_file.write_text(file.read_text())
    assert "--show-secrets" in other.command("rulebook").err


@pytest.mark.parametrize("text", BROKEN)
def test_settings_with_a_slip_are_refused_and_printed_without_the_secret(market, text):
    refused = market.command("settings", saved(market, text))
    assert (refused.status, is_told(refused)) == (2, False), refused.err
    market.home.settings_file.write_text(text)
    assert not is_told(market.command("settings"))
    assert not is_told(market.command("status"))


@pytest.mark.parametrize("variable", ["EXDATE_HOME", "EXDATE_DATABASE_URL"])
@pytest.mark.parametrize(
    "value",
    [
        "postgresql:/exdate:T0PSECRET@127.0.0.1/exdate",
        "postgresql//exdate:T0PSECRET@127.0.0.1/exdate",
        "postgresql:///exdate:T0PSECRET@127.0.0.1/exdate",
        "postgresql://exdate:T0PSECRET/exdate",
        "postgresql://exdate:x@T0PSECRET@127.0.0.1/exdate",
        "postgresql://exdate:x@T0P/SECRET@127.0.0.1/exdate",
        "postgresql://127.0.0.1/exdate&password=T0PSECRET",
        "postgress://exdate:T0PSECRET@127.0.0.1/exdate",
        "exdate:T0PSECRET@127.0.0.1/exdate",
        "host=127.0.0.1 user=exdate password=T0PSECRET",
    ],
)
def test_a_mistyped_address_is_refused_without_its_password(market, monkeypatch, tmp_path, variable, value):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Market, "env", market.env | {variable: value})
    for command in ("status", "init"):
        ended = market.command(command)
        assert (ended.status, variable in ended.err, is_told(ended)) == (2, True, False), ended.err
    assert list(tmp_path.iterdir()) == []


def test_a_webhook_with_no_space_after_its_colon_is_refused_and_not_printed(market):
    (file := market.folder / "new.yaml").write_text("alerts: {webhook:https://example.org/hook/T0PSECRET}")
    ended = market.command("settings", file)
    assert (ended.status, "webhook: needs a space" in ended.err, "T0PSECRET" in ended.err) == (2, True, False)

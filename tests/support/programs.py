"""Real servers for the cluster's tests, as local processes on loopback."""

import base64
import json
import os
import pwd
import secrets
import shutil
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import psutil
import psycopg

from tests.support.manual import ROOT
from tests.support.receivers import free_port
from tests.support.server import until

BUCKET = "market"


def program(name):
    installed = (str(ROOT / ".venv-programs" / folder) for folder in ("bin", "azurite/node_modules/.bin"))
    found = shutil.which(name, path=os.pathsep.join([*installed, os.environ["PATH"], "/usr/sbin"]))
    assert found, f"{name} was not found: `make install-servers` installs it"
    return found


def end(process):
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Server(ExitStack):
    def __init__(self):
        super().__init__()
        self.port = free_port()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="exdate-server-")))

    def _start(self, *command, **how):
        with (self.folder / "log").open("w") as log:
            self.process = psutil.Popen(command, cwd=self.folder, stdout=log, stderr=log, **how)
        self.callback(end, self.process)
        until(lambda: _listens(self.port), about=f"see {self.folder / 'log'}")


class S3(_Server):
    """SeaweedFS, which checks keys. exdate's are not an administrator's, so they cannot make a bucket."""

    def __enter__(self):
        import s3fs

        self._own, self.keys = _new_keys(), _new_keys()
        parts = ("master.port", "volume.port", "filer.port")
        self._ports = [f"-{name}={free_port()}" for name in (*parts, *(f"{part}.grpc" for part in (*parts, "s3.port")))]
        self._serve()
        self.address = f"http://127.0.0.1:{self.port}"
        key, secret = self._own
        self.files = s3fs.S3FileSystem(key=key, secret=secret, endpoint_url=self.address, use_listings_cache=False)
        self.files.mkdir(BUCKET)
        return self

    @property
    def connection(self):
        extra = json.dumps({"endpoint_url": self.address, "region_name": "us-east-1"})
        return {"conn_type": "aws", "login": self.keys[0], "password": self.keys[1], "extra": extra}

    def rotate_keys(self):
        """It reads its keys when it starts."""
        self.process.terminate()
        self.process.wait(60)
        self.keys = _new_keys()
        self._serve()
        until(lambda: self.files.exists(BUCKET))

    def drop(self, prefix, folder):
        for file in folder.iterdir():
            self.files.pipe(f"{BUCKET}/{prefix}/{file.name}", file.read_bytes())
        self.files.pipe(f"{BUCKET}/{prefix}/COMPLETE", b"")

    def names(self, prefix):
        """Every key, with the markers of folders."""
        found = self.files.call_s3("list_objects_v2", Bucket=BUCKET, Prefix=prefix).get("Contents", [])
        return [entry["Key"].removeprefix(prefix) for entry in found]

    def take_the_bucket_away(self):
        """Returns what brings it back."""
        kept = {name: self.files.cat_file(f"{BUCKET}/{name}") for name in self.names("") if not name.endswith("/")}
        self.files.call_s3("delete_bucket", Bucket=BUCKET)

        def bring_back():
            self.files.call_s3("create_bucket", Bucket=BUCKET)
            for name, content in kept.items():
                self.files.pipe(f"{BUCKET}/{name}", content)

        return bring_back

    def _serve(self):
        rights = {"tests": (self._own, ["Admin"]), "exdate": (self.keys, [])}
        identities = [
            {
                "name": name,
                "credentials": [{"accessKey": key, "secretKey": secret}],
                "actions": ["Read", "Write", "List", *more],
            }
            for name, ((key, secret), more) in rights.items()
        ]
        (self.folder / "keys.json").write_text(json.dumps({"identities": identities}))
        self._start(
            *(program("weed"), "server", "-dir=.", "-ip=127.0.0.1", "-master.telemetry=false", *self._ports),
            *("-master.volumeSizeLimitMB=16", "-volume.max=100", "-volume.minFreeSpace=0", "-volume.preStopSeconds=0"),
            *("-s3", "-s3.config=keys.json", f"-s3.port={self.port}", "-s3.port.iceberg=0"),
        )


class Azure(_Server):
    """Azurite, Microsoft's emulator, with an account of its own."""

    def __enter__(self):
        import adlfs

        key = base64.b64encode(secrets.token_bytes(32)).decode()
        self._start(
            *(program("azurite-blob"), "--blobHost", "127.0.0.1", "--blobPort", str(self.port)),
            *("--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck"),
            env=os.environ | {"AZURITE_ACCOUNTS": f"madeup:{key}"},
        )
        account = f"AccountName=madeup;AccountKey={key};BlobEndpoint=http://127.0.0.1:{self.port}/madeup"
        self.client = partial(adlfs.AzureBlobFileSystem, connection_string=account, skip_instance_cache=True)
        self.client().mkdir(BUCKET)
        return self


class Google(_Server):
    """A third party's emulator, which takes any caller."""

    def __enter__(self):
        # Its subclass would ask Google's own servers what sort of bucket it is.
        from gcsfs.core import GCSFileSystem

        self._start(
            *(sys.executable, "-m", "gcp_storage_emulator", "start", "--host=127.0.0.1", f"--port={self.port}"),
            *("--in-memory", f"--default-bucket={BUCKET}"),
        )
        address = f"http://127.0.0.1:{self.port}"
        self.client = partial(GCSFileSystem, "made-up", token="anon", endpoint_url=address, skip_instance_cache=True)
        return self


class Pooler(_Server):
    """PgBouncer in transaction mode, in front of one database."""

    def __init__(self, database_url):
        super().__init__()
        self._behind = psycopg.conninfo.conninfo_to_dict(database_url)
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/book"

    def __enter__(self):
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\nbook = host={self._behind['host']} dbname={self._behind['dbname']} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\nserver_login_retry = 1\nquery_wait_timeout = 5\n"
        )
        self.folder.chmod(0o755)
        # It refuses to run as root.
        account = {"user": pwd.getpwnam("nobody").pw_uid} if os.geteuid() == 0 else {}
        self._start(program("pgbouncer"), "pgbouncer.ini", **account)
        return self


def _new_keys():
    return f"made-up-{secrets.token_hex(4)}", secrets.token_hex(16)

"""`exdate up`: Airflow's four services as child processes, kept running until told to stop."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import psutil

from exdate.errors import BadInput, Refusal
from exdate.flow.embedded import airflow_home, housekeeping
from exdate.home import Home
from exdate.home.files import locked

HOST = "127.0.0.1"
_START_SECONDS, _STOP_SECONDS = 180, 10
_PR_SET_PDEATHSIG = 1


class Service:
    """One Airflow service, run as a child process in its own process group."""

    def __init__(self, arguments: list[str], env: Mapping[str, str], logs: Path) -> None:
        self.name, self.log = arguments[0], logs / f"{arguments[0]}.log"
        self._command, self._env = [*airflow_home.AIRFLOW, *arguments], env
        self._process: subprocess.Popen[bytes] | None = None
        self._family: set[psutil.Process] = set()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command,
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
                preexec_fn=_end_with_parent,
            )
        if self.name == "dag-processor":
            # With many actions it is always busy, and tasks matter more.
            os.setpriority(os.PRIO_PROCESS, self._process.pid, os.getpriority(os.PRIO_PROCESS, 0) + 10)

    def is_running(self) -> bool:
        if self._process is None or self._process.poll() is not None:
            return False
        # The workers are noted while the service is alive, because they cannot be found after it has died.
        with suppress(psutil.Error):
            children = psutil.Process(self._process.pid).children(recursive=True)
            self._family = {child for child in self._family if child.is_running()} | set(children)
        return True

    def ask_to_stop(self) -> None:
        if self._process and self.is_running():
            self._process.terminate()

    def kill(self, deadline: float = 0) -> None:
        """Wait for the service to end until `deadline`, a monotonic time. Then kill it and all its workers."""
        if self._process is None:
            return
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(deadline - time.monotonic(), 0))
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        for child in self._family:
            with suppress(psutil.Error):
                child.kill()
        self._process.wait()


def scheduler_lock(home: Home) -> AbstractContextManager[None]:
    """Take the lock that allows one scheduler for each home. Raise BlockingIOError if it is already held."""
    return locked(home.scratch / "locks" / "scheduler", wait=False)


def up(home: Home, port: int, say: Callable[[str], None]) -> None:
    """Start Airflow's services, restart any that dies, and stop them all on a signal."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup a hang-up is ignored, and must stay so.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        try:
            stack.enter_context(scheduler_lock(home))
        except BlockingIOError:
            raise BadInput(f"another `exdate up` or `exdate run` is using {home.root}") from None
        _require_free(port)
        airflow_home.prepare(home)
        address = f"http://{HOST}:{port}"
        env = (
            os.environ
            | airflow_home.environment(home)
            | {"AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{address}/execution/"}
        )
        api, processor, triggerer, scheduler = services = [
            Service(arguments, env, home.logs)
            for arguments in (
                ["api-server", "--host", HOST, "--port", str(port)],
                ["dag-processor"],
                # The log servers would listen on every interface.
                ["triggerer", "--skip-serve-logs"],
                ["scheduler", "--skip-serve-logs"],
            )
        ]
        stack.callback(_stop_all, services)
        say(f"Starting Airflow. Its logs are in {home.logs}")
        for service in (api, processor, triggerer):
            service.start()
        # Tasks report to the API server, so the scheduler comes last.
        _await_health(api, port, stop, b"metadatabase")
        scheduler.start()
        _await_health(scheduler, port, stop, b"scheduler")
        if not stop.is_set():
            logins = "".join(
                f"\n  login: {name}  password: {word}" for name, word in airflow_home.passwords(home).items()
            )
            say(f"Airflow is at {address} and the desk at {address}/exdate/{logins}\nCtrl-C stops everything.")
        while not stop.wait(2):
            for service in services:
                housekeeping.rotate(service.log)
                if not service.is_running():
                    say(f"The {service.name} stopped, and is starting again. See {service.log}")
                    service.kill()
                    service.start()


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise BadInput(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}): choose another with --port"
        ) from None


def _await_health(service: Service, port: int, stop: threading.Event, part: bytes) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not stop.wait(0.3):
        with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
            connection.request("GET", "/api/v2/monitor/health")
            if b'"%b":{"status":"healthy"' % part in connection.getresponse().read():
                return
        if not service.is_running() or time.monotonic() > deadline:
            raise Refusal(f"Airflow's {service.name} did not start: see {service.log}")


def _stop_all(services: list[Service]) -> None:
    for service in services:
        service.ask_to_stop()
    deadline = time.monotonic() + _STOP_SECONDS
    for service in services:
        service.kill(deadline)


def _end_with_parent() -> None:
    """On Linux, have the kernel end this child process when `exdate up` ends, even if that is killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

"""Private Postgres, Redis and RabbitMQ servers on loopback, from the programs that are installed."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import amqp
import psycopg
import redis
from psycopg import sql
from redis.backoff import NoBackoff
from redis.retry import Retry

from deploy.local.process import CannotStart, Process, free_port

INSTALL = "install it, as with `apt-get install postgresql redis-server rabbitmq-server`"
POSTGRES_FOLDERS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin")


def program(name: str) -> Path:
    """On the PATH, or where distributions keep Postgres's programs."""
    beside = [str(folder) for pattern in POSTGRES_FOLDERS for folder in sorted(Path("/").glob(pattern))[::-1]]
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(beside))
    if found is None:
        raise CannotStart(f"{name} was not found; {INSTALL}")
    return Path(found)


def kept_secret(path: Path) -> str:
    """Made once, and readable by this user alone."""
    if not path.exists():
        path.touch(0o600)
        path.write_text(secrets.token_hex(16))
    return path.read_text()


class Postgres(Process):
    """Postgres refuses to run as root, so for root it runs as `nobody`, who must be able to reach `folder`."""

    stop_signal = signal.SIGINT  # SIGTERM would wait for every client to leave

    def __init__(self, folder: Path, *settings: str) -> None:
        self.port, self._home = free_port(), folder.absolute() / "postgres"
        self._home.mkdir(0o700, exist_ok=True)
        self.password = kept_secret(self._home / "password")
        self._as_owner: dict[str, Any] = {"cwd": self._home}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            self._as_owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self._home, self._home / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        self.programs = program("initdb").resolve().parent
        if not (self._home / "data").exists():
            self._initialize()
        settings = ("listen_addresses=127.0.0.1", f"port={self.port}", "unix_socket_directories=", *settings)
        command = [self.programs / "postgres", "-D", "data", *(f"--{setting}" for setting in settings)]
        super().__init__(command, folder / "postgres.log", **self._as_owner)

    def _initialize(self) -> None:
        options = "--username=surefoot --auth=scram-sha-256 --pwfile=password --encoding=UTF8 --locale=C"
        command = [str(self.programs / "initdb"), *options.split(), "--no-sync", "data"]
        done = subprocess.run(command, capture_output=True, text=True, **self._as_owner)
        if done.returncode:
            raise CannotStart(f"initdb failed; choose a folder that any user can reach: {done.stderr}")

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://surefoot:{self.password}@127.0.0.1:{self.port}/{database}"

    def ready(self) -> bool:
        try:
            psycopg.connect(self.url(), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True

    def database(self, name: str | None = None) -> str:
        """The URL of this database, made if need be; with no name, of a new one."""
        name = name or f"surefoot_{secrets.token_hex(6)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            if not connection.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).rowcount:
                connection.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))
        return self.url(name)

    def kill(self) -> None:
        """Stop without a checkpoint, as in a crash. SIGKILL would leave the server's children running."""
        self.stop(signal.SIGQUIT)


class Redis(Process):
    """It saves nothing, since it holds nothing that matters."""

    def __init__(self, folder: Path) -> None:
        self.port, password, settings = free_port(), secrets.token_hex(16), folder.absolute() / "redis.conf"
        settings.touch(0o600)
        settings.write_text(f'bind 127.0.0.1\nport {self.port}\nsave ""\nrequirepass {password}\n')
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0"
        super().__init__([program("redis-server"), settings], folder / "redis.log")

    def client(self) -> redis.Redis:
        return redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 0), socket_timeout=30)

    def ready(self) -> bool:
        try:
            with self.client() as client:
                return bool(client.ping())
        except redis.RedisError:
            return False


class RabbitMQ(Process):
    """With a folder, ports and a port mapper of its own. `settings` are Erlang terms, such as `{heartbeat, 5}`."""

    def __init__(self, folder: Path, *settings: str) -> None:
        self.port, password, home = free_port(), secrets.token_hex(16), folder.absolute() / "rabbitmq"
        self._password = password
        home.mkdir(0o700)
        terms = [
            f'{{tcp_listeners, [{{"127.0.0.1", {self.port}}}]}}',
            '{default_user, <<"surefoot">>}',
            f'{{default_pass, <<"{password}">>}}',
            *settings,
        ]
        (home / "advanced.config").write_text(f"[{{rabbit, [{', '.join(terms)}]}}].\n")
        (home / "plugins").write_text("[].\n")
        self.url = f"amqp://surefoot:{password}@127.0.0.1:{self.port}/"
        ours = {
            "NODENAME": "surefoot@localhost",
            "DIST_PORT": free_port(),
            "CONF_ENV_FILE": home / "none",
            "CONFIG_FILE": home / "none.conf",
            "ADVANCED_CONFIG_FILE": home / "advanced.config",
            "ENABLED_PLUGINS_FILE": home / "plugins",
            "MNESIA_BASE": home,
            "LOG_BASE": home,
            "LOGS": "-",
            "SERVER_ADDITIONAL_ERL_ARGS": "+S 1 -kernel inet_dist_use_interface {127,0,0,1}",
        }
        environment = os.environ | {f"RABBITMQ_{name}": str(value) for name, value in ours.items()}
        environment |= {"HOME": str(home), "ERL_EPMD_ADDRESS": "127.0.0.1", "ERL_EPMD_PORT": str(free_port())}
        # Left to itself, Erlang would start one as a daemon, which nothing stops.
        self._mapper = Process([program("epmd")], folder / "epmd.log", env=environment)
        # Debian's own command is a wrapper that changes the user and the folders.
        script = shutil.which("rabbitmq-server", path="/usr/lib/rabbitmq/bin") or program("rabbitmq-server")
        super().__init__([script], folder / "rabbitmq.log", env=environment, cwd=home)

    def ready(self) -> bool:
        try:
            with amqp.Connection(f"127.0.0.1:{self.port}", "surefoot", self._password, connect_timeout=5):
                return True
        except (OSError, amqp.AMQPError):
            return False

    def send(self, number: int) -> None:
        """To its whole group, since the server is a child of the script."""
        if self.child and self.running:
            with suppress(ProcessLookupError):
                os.killpg(self.child.pid, number)

    def __enter__(self) -> Self:
        self._mapper.start()
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._mapper.stop()

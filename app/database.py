"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, MetaData, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import Unavailable

WAIT_SECONDS = 60

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def timestamp(moment: datetime) -> str:
    """Times are stored as UTC text of one width, which sorts, and hashes the same in every database."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def now(seconds_ahead: float = 0) -> str:
    return timestamp(datetime.now(UTC) + timedelta(seconds=seconds_ahead))


def new_id() -> str:
    """IDs sort by time of creation, so lists page by them."""
    return f"{time.time_ns() // 1000:013x}{secrets.randbits(44):011x}"


def insert_new(connection: Connection, table: Table) -> Any:
    """An insert that adds nothing when the key is taken."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table).on_conflict_do_nothing()


class Database:
    def __init__(self, address: str) -> None:
        try:
            url = make_url(address.replace("postgres://", "postgresql://", 1))
        except (exc.ArgumentError, ValueError):
            raise Unavailable("MAXMEAN_DATABASE_URL is not a SQLAlchemy URL, such as sqlite:///maxmean.db") from None
        self.file: Path | None = None
        if url.get_backend_name() == "postgresql":
            url = url.set(drivername="postgresql+psycopg")
            arguments: dict[str, Any] = {} if "connect_timeout" in url.query else {"connect_timeout": 5}
        elif url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            self.file = Path(str(url.database)).resolve()
            url, arguments = url.set(drivername="sqlite", database=str(self.file)), {"timeout": WAIT_SECONDS}
        else:
            raise Unavailable("MAXMEAN_DATABASE_URL must name a SQLite file or a PostgreSQL database")
        self.name = url.set(query={}).render_as_string(hide_password=True)
        # The driver opens no transaction by itself: a lone read needs none, and the others say which kind they need.
        self.engine = create_engine(
            url,
            connect_args=arguments,
            isolation_level="AUTOCOMMIT",
            pool_size=20,
            max_overflow=0,
            pool_timeout=WAIT_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", self._configure)
        event.listen(self.engine, "checkin", _note_time)
        event.listen(self.engine, "checkout", self._check_if_idle)
        # SQLite's own wait polls with growing sleeps; threads of one process do better to queue here.
        self._writer: AbstractContextManager[Any] = threading.Lock() if self.file else nullcontext()

    def _configure(self, connection: Any, _: Any) -> None:
        if not self.file:
            connection.execute(f"SET lock_timeout = '{WAIT_SECONDS}s'")
            if connection.execute("SHOW synchronous_commit").fetchone()[0] == "off":
                connection.execute("SET synchronous_commit = on")
            return
        # Two processes that turn a new file to WAL at once get "busy" with no wait.
        for attempts_left in reversed(range(100)):
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.DatabaseError as error:
                if not attempts_left or "locked" not in str(error):
                    raise sqlite3.OperationalError(str(error)) from None
                time.sleep(0.05)
        for pragma in ("synchronous = FULL", "fullfsync = ON", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    def _check_if_idle(self, connection: Any, record: Any, _: Any) -> None:
        """A connection that sat idle may have been cut. Busy ones are spared the round trip."""
        if not self.file and time.monotonic() - record.info.get("returned", float("inf")) > 1:
            try:
                connection.execute("SELECT 1")
            except self.engine.dialect.loaded_dbapi.Error:
                raise exc.InvalidatePoolError from None

    def create_file(self) -> None:
        """The file holds trials' secrets, so only its owner may read it."""
        if self.file:
            try:
                # Never open an existing file here: closing it would drop this process's SQLite locks on it.
                with suppress(FileExistsError):
                    os.close(os.open(self.file, os.O_CREAT | os.O_EXCL, 0o600))
            except OSError as error:
                raise Unavailable(f"cannot create {self.file}: {error.strerror}") from None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement sees what is committed when it runs."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            raise Unavailable("the database is unreachable or busy; repeat the same request shortly") from error

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """All statements see the same data, and block no writer."""
        with self._transaction("BEGIN" if self.file else "BEGIN ISOLATION LEVEL REPEATABLE READ") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, durable when the block ends."""
        begin = "BEGIN IMMEDIATE" if self.file else "BEGIN ISOLATION LEVEL READ COMMITTED"
        with self._writer, self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        # Both drivers commit and roll back a transaction that was begun by hand.
        with self.read() as connection, connection.begin():
            connection.exec_driver_sql(begin)
            yield connection


def _note_time(_: Any, record: Any) -> None:
    record.info["returned"] = time.monotonic()

"""The dining data, enlarged, and the requests to time on it."""

import contextlib
import gzip
import pathlib
import re
import sqlite3
import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from urllib.parse import urlparse

DINING = pathlib.Path(__file__).resolve().parent.parent / "tests/dining"
STEP = 10_000  # above every row id in the dumps

Request = dict[str, object]
Workload = Callable[[int], Request]


def dump(engine: str) -> str:
    return gzip.decompress((DINING / f"{engine}.sql.gz").read_bytes()).decode()


def enlargement(engine: str, copies: int) -> str:
    """SQL that repeats every content row, with its links, `copies` times over."""
    db = sqlite3.connect(":memory:")
    db.executescript(dump("sqlite"))
    mark = "`" if engine in ("mariadb", "mysql") else '"'
    names = db.execute("select name from sqlite_master where type = 'table'")
    tables = [name for (name,) in names if not re.match(r"sqlite_|strapi_|admin_|i18n_|upload_|up_(?!users$)", name)]

    def value(table: str, column: str) -> str:
        if column in ("document_id", "slug", "badge") or (table, column) == ("tags", "label"):
            return f"k || '-' || {column}" if engine == "sqlite" else f"CONCAT(k, '-', {column})"
        is_key = column == "id" or (column.endswith("_id") and not column.endswith("_by_id"))
        return f"{mark}{column}{mark}" + f" + k * {STEP}" * is_key

    sql = [
        "CREATE TABLE copies (k integer);",
        f"INSERT INTO copies VALUES {','.join(f'({k})' for k in range(1, copies))};",
        {"postgres": "SET session_replication_role = replica;", "sqlite": ""}.get(
            engine, "SET FOREIGN_KEY_CHECKS = 0;"
        ),
    ]
    for table in tables:
        columns = [row[1] for row in db.execute(f'pragma table_info("{table}")')]
        listed, values = ",".join(mark + c + mark for c in columns), ",".join(value(table, c) for c in columns)
        sql.append(f"INSERT INTO {table} ({listed}) SELECT {values} FROM {table}, copies ORDER BY 1;")
        if engine == "postgres":
            sql.append(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), {copies * STEP});")
    # Strapi's first start would otherwise spend minutes checking every component for stray links.
    repaired = "'strapi_unidirectional-join-table-repair-ran', 'true', 'boolean'"
    sql.append(f"INSERT INTO strapi_core_store_settings ({mark}key{mark}, value, type) VALUES ({repaired});")
    analyze = {"postgres": "VACUUM ANALYZE;", "sqlite": "ANALYZE;"}.get(engine, f"ANALYZE TABLE {','.join(tables)};")
    return "\n".join([*sql, "DROP TABLE copies;", analyze])


def run_script(url: str, sql: str) -> None:
    parts = urlparse(url)
    if parts.scheme == "sqlite":
        with contextlib.closing(sqlite3.connect(parts.path)) as db:
            db.executescript(sql)
        return
    login = [
        f"-h{parts.hostname}",
        f"-P{parts.port or 3306}",
        f"-u{parts.username}",
        f"--password={parts.password or ''}",
    ]
    psql = ["psql", "-q", "-v", "ON_ERROR_STOP=1", url]
    command = psql if parts.scheme == "postgres" else ["mariadb", *login, *parts.path[1:].split()]
    subprocess.run(command, input=sql, text=True, check=True, stdout=subprocess.DEVNULL)


@contextlib.contextmanager
def database(engine: str, server: str, copies: int, indexes: str = "") -> Iterator[str]:
    """Yields the URL of a scratch database, and drops it afterwards."""
    script = "\n".join([dump(engine), indexes, enlargement(engine, copies)])
    if engine == "sqlite":
        with tempfile.TemporaryDirectory() as folder:
            run_script(f"sqlite://{folder}/data.db", f"PRAGMA synchronous = OFF;\n{script}")
            yield f"sqlite://{folder}/data.db"
        return
    name = f"bench_{uuid.uuid4().hex[:8]}"
    admin = f"{server}/postgres" if engine == "postgres" else server
    run_script(admin, f"CREATE DATABASE {name}")
    try:
        run_script(f"{server}/{name}", script)
        yield f"{server}/{name}"
    finally:
        run_script(admin, f"DROP DATABASE {name}" + " WITH (FORCE)" * (engine == "postgres"))


def workloads(copies: int) -> dict[str, Workload]:
    """The request of each workload for round n. Values change each round, so that no answer can be remembered."""

    def call(action: str, **params: object) -> Request:
        return {"uid": "api::restaurant.restaurant", "action": action, "params": params}

    def copy(n: int) -> int:
        return n * 7 % (copies - 1) + 1

    def doc(n: int, kind: str = "restaurant", number: int = 1) -> str:
        return f"{copy(n)}-" + f"{kind}{number:03}".ljust(24, "x")

    def after(n: int, limit: int, **params: object) -> Request:
        return call("findMany", filters={"id": {"$gt": copy(n) * STEP // 2}}, sort="id", limit=limit, **params)

    def data(n: int) -> dict[str, object]:
        hero = {"__component": "page.hero", "buttons": [{"url": "a"}, {"url": "b"}]}
        return {
            "name": f"New {n}",
            "chef": doc(n, "chef"),
            "tags": [doc(n, "tag", tag) for tag in (1, 2, 3)],
            "gallery": [1, 2],
            "seo": {"metaTitle": "New", "image": 3},
            "blocks": [{**hero, "heading": f"H{i}"} for i in range(10)],
        }

    menu = {"populate": {"sections": {"populate": ["dishes"]}}}
    page = {
        **dict.fromkeys(["cover", "gallery", "hours", "categories"], True),
        "chef": {"populate": ["photo", "links"]},
        "seo": {"populate": "*"},
        "blocks": {"on": {"page.hero": {"populate": "*"}, "page.quote": True, "page.menu": menu}},
    }
    return {
        "one document": lambda n: call("findOne", documentId=doc(n)),
        "list of 25": lambda n: after(n, 25, status="published"),
        "cohort page": lambda n: call("findMany", publicationFilter="modified", sort="id", start=n, limit=25),
        "cohort count": lambda n: call("count", publicationFilter="never-published", filters={"stars": {"$ne": n % 6}}),
        "deep filter": lambda n: call(
            "findMany", filters={"chef": {"restaurants": {"stars": n % 6}}}, sort="id", limit=25
        ),
        "relation sort": lambda n: call("findMany", sort=["chef.name:desc", "id"], start=n, limit=25),
        "populate * of 25": lambda n: after(n, 25, status="published", populate="*"),
        "landing page": lambda n: call("findOne", documentId=doc(n), populate=page),
        "100 landing pages": lambda n: after(n, 100, populate=page),
        "create": lambda n: call("create", data=data(n), fields=["name"]),
        "update": lambda n: call(
            "update", documentId=doc(n, number=2), data={"summary": f"Edit {time.time_ns()}"}, fields=["name"]
        ),
        "publish": lambda n: call("publish", documentId=doc(n), fields=["name"]),
    }


def site_workloads(copies: int) -> dict[str, Workload]:
    """REST requests that a site sends all day, and that the optional indexes are for."""

    def get(query: str) -> Request:
        return {"url": f"/api/restaurants?{query}"}

    return {
        "page and total": lambda n: get(f"pagination[page]={n % 9 + 1}"),
        "drafts and total": lambda n: get(f"status=draft&locale=fr&pagination[page]={n % 9 + 1}"),
        "cohort and total": lambda n: get(f"status=draft&publicationFilter=modified&pagination[page]={n % 9 + 1}"),
        "by slug": lambda n: get(f"filters[slug]={n * 7 % (copies - 1) + 1}-place-1-en"),
    }

#!/usr/bin/env python3
"""Times strapi-sql against Strapi, hand-written SQL, more rows and more indexes. See docs/performance.md."""

import contextlib
import json
import pathlib
import re
import statistics
import subprocess
import time
from collections.abc import Iterator

from dataset import DINING, Request, Workload, database, site_workloads, workloads
from options import database_parser, parse
from programs import BINARY, ENVIRONMENT, ROOT, build, peak_megabytes, strapi_command

WARM_UP = 8
# Strapi takes many seconds for one publish on MariaDB.
MOST_SECONDS = 30


class Program:
    """A process that answers one JSON request a line."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process = process

    def ask(self, request: Request) -> tuple[float, str]:
        assert self.process.stdin and self.process.stdout
        start = time.perf_counter()
        print(json.dumps(request), file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        milliseconds = (time.perf_counter() - start) * 1000
        if not answer.startswith(('{"result"', '{"status":200')):
            raise SystemExit(f"{request} failed: {answer}")
        return milliseconds, answer

    def peak_megabytes(self) -> float:
        return peak_megabytes(self.process)


@contextlib.contextmanager
def start(command: list[str], folder: pathlib.Path = ROOT) -> Iterator[Program]:
    with subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        program = Program(process)
        program.ask({"uid": "api::tag.tag", "action": "count", "params": {}})
        yield program


def ours(url: str) -> contextlib.AbstractContextManager[Program]:
    return start([BINARY, "batch", "--project", str(DINING), "--db", url])


def strapi(engine: str, url: str) -> contextlib.AbstractContextManager[Program]:
    return start(*strapi_command("batch", engine, url))


def comparable(answer: str) -> object:
    """Without row ids and clock readings, the digits that Strapi loses on SQLite, and the order of localizations."""

    def plain(entries: dict[str, object]) -> dict[str, object]:
        if isinstance(others := entries.get("localizations"), list):
            others.sort(key=lambda other: other["locale"])
        return {
            key: value for key, value in entries.items() if key not in ("id", "createdAt", "updatedAt", "publishedAt")
        }

    answer = re.sub(r'"(\d\d:\d\d:\d\d)(\.\d*)?"', r'"\1"', answer.replace("9007199254740993", "9007199254740992"))
    return json.loads(re.sub(r'"documentId":"[a-z0-9]{24}"', '"documentId":""', answer), object_hook=plain)


def race(title: str, sides: list[tuple[Program, dict[str, Workload]]], rounds: int, compare: bool) -> None:
    """Prints the median of each side, and the first over the second."""
    print(f"\n{title}")
    ratios = []
    for name in sides[0][1]:
        results: list[list[tuple[float, str]]] = []
        deadline = time.monotonic() + MOST_SECONDS
        while len(results) < WARM_UP + rounds and (len(results) < 3 or time.monotonic() < deadline):
            # The two take turns to go first: the second finds warm pages, or less left to write.
            n, turn = len(results), -1 if len(results) % 2 else 1
            results.append([program.ask(requests[name](n)) for program, requests in sides[::turn]][::turn])
        if compare and any(comparable(first[1]) != comparable(second[1]) for first, second in results):
            raise SystemExit(f"{name}: the answers differ")
        timed = results[min(WARM_UP, len(results) // 2) :]
        first, second = (statistics.median(result[side][0] for result in timed) for side in (0, 1))
        ratios.append(first / second)
        print(f"  {name:20}{first:10.2f} ms{second:10.2f} ms{first / second:8.2f}x", flush=True)
    print(f"  geometric mean {statistics.geometric_mean(ratios):.2f}x")


def cursor_pages(program: Program, rounds: int) -> None:
    def page(cursor: str) -> Request:
        return {"url": f"/api/restaurants?sort=id&pagination[after]={cursor}"}

    cursors = [""]
    while cursor := json.loads(program.ask(page(cursors[-1]))[1])["body"]["meta"]["pagination"]["nextCursor"]:
        cursors.append(cursor)
    # The very last page may be short.
    last, first = page(cursors[-2]), page("")
    sides: list[tuple[Program, dict[str, Workload]]] = [
        (program, {"page": lambda _: last}),
        (program, {"page": lambda _: first}),
    ]
    race(f"The last full cursor page of {len(cursors)}, then the first", sides, rounds, compare=False)


def main() -> None:
    parts = ["hand", "cursor", "strapi", "indexes", "rows", "compile"]
    parser = database_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=30)
    args = parse(parser)
    build()
    bench, requests = ["cargo", "bench", "--quiet", "--features", "cli", "--bench"], workloads(args.copies)

    with database(args.engine, args.server, args.copies) as url, ours(url) as program:
        if "hand" in args.parts:
            subprocess.run([*bench, "handwritten", "--", url], cwd=ROOT, check=True)
        if "cursor" in args.parts:
            cursor_pages(program, args.rounds)
        if "strapi" in args.parts:
            with strapi(args.engine, url) as theirs:
                race("Strapi, then strapi-sql", [(theirs, requests), (program, requests)], args.rounds, compare=True)
                print(f"  peak memory {theirs.peak_megabytes():.0f} MB, then {program.peak_megabytes():.0f} MB")

    ddl = [BINARY, "ddl", "--indexes", "--project", str(DINING), "--dialect", args.engine]
    indexes = subprocess.run(ddl, check=True, capture_output=True, text=True).stdout
    # Both sides start from a fresh database, since writes that ran before would leave one of them less to do.
    for part, title, setups in [
        ("indexes", "Strapi's indexes, then with the optional ones", [(args.copies, ""), (args.copies, indexes)]),
        ("rows", "Ten times the rows, then the usual rows", [(args.copies * 10, ""), (args.copies, "")]),
    ]:
        if part in args.parts:
            with contextlib.ExitStack() as stack:
                urls = [stack.enter_context(database(args.engine, args.server, *setup)) for setup in setups]
                # A site's requests come last, since only one side scans for them, which warms its pages.
                timed = requests | site_workloads(args.copies) if part == "indexes" else requests
                race(title, [(stack.enter_context(ours(url)), timed) for url in urls], args.rounds, compare=False)
    if "compile" in args.parts:
        subprocess.run([*bench, "compile"], cwd=ROOT, check=True)


if __name__ == "__main__":
    main()

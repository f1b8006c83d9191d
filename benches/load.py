#!/usr/bin/env python3
"""A site's traffic from many connections, on `serve` and on Strapi. Needs wrk. See docs/performance.md."""

import argparse
import contextlib
import json
import pathlib
import re
import statistics
import subprocess
import tempfile
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass

from compare import comparable
from dataset import DINING, database
from options import database_parser, parse
from programs import BINARY, ENVIRONMENT, ROOT, build, peak_megabytes, strapi_command


@dataclass
class Workload:
    """In its path and body, <K> is a copy of the data, <P> a page from 1 to 9, and <N> never repeats."""

    path: str
    method: str = "GET"
    body: str = ""

    def sample(self) -> "Workload":
        return Workload(re.sub("<.>", "2", self.path), self.method, re.sub("<.>", "2", self.body))


ONE = "/api/restaurants/<K>-restaurant001xxxxxxxxxxx"
LIST = "/api/restaurants?"
PAGE = (
    "populate[cover]=true&populate[hours]=true&populate[categories]=true&populate[chef][populate]=photo"
    "&populate[seo][populate]=*&populate[blocks][on][page.hero][populate]=*&populate[blocks][on][page.quote]=true"
    "&populate[blocks][on][page.menu][populate]=sections.dishes"
)
CATEGORY = "filters[categories][documentId]=<K>-category001xxxxxxxxxxxxx"
WORKLOADS = {
    "by id": Workload(ONE),
    "landing page": Workload(f"{ONE}?{PAGE}"),
    "page by slug": Workload(f"{LIST}filters[slug]=<K>-place-1-en&{PAGE}"),
    "newest cards": Workload(f"{LIST}sort=publishedAt:desc,id&fields=name,slug&populate=cover&pagination[page]=<P>"),
    "in a category": Workload(f"{LIST}{CATEGORY}&fields=name&populate=cover&sort=id"),
    "search": Workload(f"{LIST}filters[name][$containsi]=bis&fields=name&sort=id&pagination[page]=<P>"),
    "review queue": Workload(f"{LIST}status=draft&publicationFilter=modified&fields=name&sort=id&pagination[page]=<P>"),
    "edit and publish": Workload(f"{ONE}?fields=name", "PUT", '{"data":{"summary":"Edit <N>"}}'),
}
SELECTION = """{
  name cover { url } hours { day from to } categories { name } chef { name photo { url } } seo { metaTitle image { url } }
  blocks {
    __typename
    ... on ComponentPageHero { heading image { url } buttons { url } }
    ... on ComponentPageQuote { text }
    ... on ComponentPageMenu { sections { dishes { name } } }
  }
}"""
CARD = "{ name cover { url } chef { name } tags { label } }"
QUERIES = {
    "landing page": f'restaurant(documentId: "<K>-restaurant001xxxxxxxxxxx") {SELECTION}',
    "25 cards": f'restaurants(sort: "id", pagination: {{page: <P>, pageSize: 25}}) {CARD}',
    "10 landing pages": f'restaurants(sort: "id", pagination: {{page: <P>, pageSize: 10}}) {SELECTION}',
}
GRAPHQL = {name: Workload("/graphql", "POST", json.dumps({"query": f"{{ {root} }}"})) for name, root in QUERIES.items()}
SCRIPT = """n = 0
request = function()
  n = n + 1
  local values = {K = math.random(1, %d), P = math.random(1, 9), N = n}
  local fill = function(text) return (string.gsub(text, "<(%%u)>", values)) end
  return wrk.format(%s, fill(%s), {["Content-Type"] = "application/json"}, fill(%s))
end
"""


@contextlib.contextmanager
def wrk_command(workload: Workload, copies: int, connections: int) -> Iterator[list[str]]:
    """The caller adds a duration and an address."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        quoted = map(json.dumps, [workload.method, workload.path, workload.body])
        print(SCRIPT % (copies - 1, *quoted), file=script, flush=True)
        yield ["wrk", "-t1", f"-c{connections}", "--timeout", "60s", "-s", script.name]


@dataclass
class Report:
    """What wrk printed."""

    text: str

    def refused(self) -> int:
        return sum(map(int, re.findall(r"Non-2xx or 3xx responses: (\d+)", self.text)))

    def answered(self) -> int:
        return int(re.findall(r"(\d+) requests in", self.text)[0]) - self.refused()

    def has_failures(self) -> bool:
        return self.refused() > 0 or "Socket errors" in self.text

    def slowest(self) -> str:
        return str(re.findall(r"Latency +\S+ +\S+ +(\S+)", self.text)[0])


@dataclass
class Server:
    process: subprocess.Popen[str]
    address: str
    is_ours: bool

    def answer(self, sample: Workload) -> object:
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(self.address + sample.path, sample.body.encode() or None, headers)
        with urllib.request.urlopen(request) as response:
            return comparable(response.read().decode())

    def rate(self, workload: Workload, args: argparse.Namespace) -> float:
        """Answers a second. Strapi's failures do not count, and one of ours ends the run."""
        with wrk_command(workload, args.copies, args.connections) as wrk:
            for seconds in (1, args.seconds):
                command = [*wrk, f"-d{seconds}s", self.address]
                report = Report(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
        if self.is_ours and report.has_failures():
            raise SystemExit(report.text)
        # Its backlog must not run into the next measurement.
        self.answer(Workload("/api/tags"))
        return max(report.answered(), 1) / int(args.seconds)


@contextlib.contextmanager
def start(command: list[str], folder: pathlib.Path) -> Iterator[Server]:
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            yield Server(process, process.stdout.readline().split()[-1], command[0] == BINARY)
        finally:
            process.terminate()


def serve_command(url: str) -> list[str]:
    return [BINARY, "serve", f"--project={DINING}", f"--db={url}", "--port=0", "--access=open", "--writes", "--quiet"]


def advised_indexes(engine: str) -> str:
    requests = "\n".join(f"{workload.method} {workload.sample().path}" for workload in WORKLOADS.values())
    advise = [BINARY, "advise", "--project", str(DINING), "--dialect", engine]
    return subprocess.run(advise, input=requests, check=True, capture_output=True, text=True).stdout


def measure(args: argparse.Namespace, indexes: str) -> dict[str, tuple[float, float]]:
    """Our rate and Strapi's for each workload, on one database."""
    rates = {}
    with (
        database(args.engine, args.server, args.copies, indexes) as url,
        start(*strapi_command("serve", args.engine, url)) as strapi,
        start(serve_command(url), ROOT) as ours,
    ):
        for name, workload in (GRAPHQL if args.graphql else WORKLOADS).items():
            if workload.method != "PUT" and ours.answer(workload.sample()) != strapi.answer(workload.sample()):
                raise SystemExit(f"{name}: the answers differ")
            rates[name] = (ours.rate(workload, args), strapi.rate(workload, args))
        print(
            f"Peak memory: ours {peak_megabytes(ours.process):.0f} MB, Strapi {peak_megabytes(strapi.process):.0f} MB"
        )
    return rates


def main() -> None:
    parser = database_parser(__doc__)
    parser.add_argument("--connections", type=int, default=16)
    parser.add_argument("--seconds", type=int, default=3)
    parser.add_argument("--graphql", action="store_true", help="GraphQL queries, on Strapi's indexes only")
    args = parse(parser)
    build()
    plain = measure(args, "")
    if args.graphql:
        for name, (ours, strapi) in plain.items():
            print(f"{name:18}{ours:9.0f}{strapi:9.0f}{ours / strapi:8.1f}")
        print(
            f"{'geometric mean':18}{statistics.geometric_mean(ours / strapi for ours, strapi in plain.values()):26.1f}"
        )
        return
    advised = measure(args, advised_indexes(args.engine))

    print(f"{'':18}{'without advice':>26}{'with advice':>26}{'ours with,':>16}")
    print(f"{'a second':18}" + f"{'ours':>9}{'Strapi':>9}{'ratio':>8}" * 2 + f"{'over without':>16}")
    ratios = []
    for name in WORKLOADS:
        (ours, strapi), (ours_advised, strapi_advised) = plain[name], advised[name]
        same, both, mixed = ours / strapi, ours_advised / strapi_advised, ours_advised / strapi
        ratios.append((same, both, mixed))
        print(
            f"{name:18}{ours:9.0f}{strapi:9.0f}{same:8.1f}{ours_advised:9.0f}{strapi_advised:9.0f}{both:8.1f}{mixed:16.1f}"
        )
    same, both, mixed = (statistics.geometric_mean(column) for column in zip(*ratios, strict=True))
    print(f"{'geometric mean':18}{same:26.1f}{both:26.1f}{mixed:16.1f}")


if __name__ == "__main__":
    main()

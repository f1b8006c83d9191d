#!/usr/bin/env python3
"""All of load.py's REST workloads at once, on `serve` alone. Fails if a request does. See docs/performance.md."""

import contextlib
import subprocess
import time

from dataset import database
from load import WORKLOADS, Report, serve_command, start, wrk_command
from options import database_parser, parse
from programs import ROOT, build, peak_megabytes

SAMPLES = 6


def main() -> None:
    parser = database_parser(__doc__)
    parser.add_argument("--connections", type=int, default=256, help="shared equally between the workloads")
    parser.add_argument("--seconds", type=int, default=60)
    args = parse(parser)
    build()
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(database(args.engine, args.server, args.copies, ""))
        server = stack.enter_context(start(serve_command(url), ROOT))
        clients = {}
        for name, workload in WORKLOADS.items():
            wrk = stack.enter_context(wrk_command(workload, args.copies, args.connections // len(WORKLOADS)))
            command = [*wrk, f"-d{args.seconds}s", server.address]
            clients[name] = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        for sample in range(1, SAMPLES + 1):
            time.sleep(args.seconds / SAMPLES)
            print(f"Peak memory after {sample * args.seconds / SAMPLES:.0f} s: {peak_megabytes(server.process):.0f} MB")
        for name, client in clients.items():
            report = Report(client.communicate()[0])
            if client.returncode or report.has_failures():
                raise SystemExit(f"{name}: {report.text}")
            print(f"{name:18}{report.answered():>9} answers, the slowest in {report.slowest()}")


if __name__ == "__main__":
    main()

"""The options that every benchmark takes: which database, and how much data."""

import argparse


def database_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--engine", choices=["sqlite", "postgres", "mariadb", "mysql"], default="sqlite")
    parser.add_argument("--server", default="", help="for example postgres://user@127.0.0.1:5432")
    parser.add_argument("--copies", type=int, default=300, help="105 restaurant rows a copy")
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    args = parser.parse_args()
    if args.engine != "sqlite" and not args.server:
        parser.error("this engine needs --server")
    return args

"""`wardplan serve`"""

import argparse
import sys

from procurement.cli.arguments import add_data_dir_argument, whole_number
from procurement.cli.main import FAILED
from procurement.cli.servers.errors import ServerError
from procurement.cli.servers.portal import serve
from procurement.runtime.environment import data_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=whole_number(0, 65535), default=8000, help="0 takes any free port (default: 8000)")
    add("--host", default="127.0.0.1", help="the address to listen on (default: this machine only)")
    add_data_dir_argument(parser)
    add("--demo", action="store_true", help="create the demo workspaces and their users, once")
    add("--no-worker", action="store_true", help="leave the solving to `wardplan worker`")


def run(arguments: argparse.Namespace) -> int:
    folder = (arguments.data_dir or data_dir()).expanduser().absolute()
    try:
        serve(folder, arguments.host, arguments.port, demo=arguments.demo, worker=not arguments.no_worker)
    except KeyboardInterrupt:
        print("Wardplan has stopped.", file=sys.stderr)
        return 0
    except ServerError as error:
        print(error, file=sys.stderr)
    return FAILED

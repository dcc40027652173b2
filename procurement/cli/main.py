"""Hand the command line to one of Wardplan's own commands, or else to Django."""

import argparse
import io
import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from procurement import __version__
from procurement.runtime.environment import variable_problems

BAD_INPUT = 2
FAILED = 1
# Each is a module of this package, imported only when it is called, so that `solve` never waits for Django.
OWN_COMMANDS = {
    "prepare": "Turn your own item list, usage and stock sheets into a case.",
    "solve": "Find the cheapest order plan for a case.",
    "hedge": "Find the plan that does best over the scenarios that have a chance.",
    "risk": "Score the suppliers of a case, step by step.",
    "compare": "Show what each scenario costs, with and without emergency orders.",
    "outages": "Let each supplier and region fail in turn, and rank them.",
    "frontier": "Trade cost against exposure to risky suppliers.",
    "stress": "Play a plan against random demand and outages.",
    "sensitivity": "Show which rating would lower each supplier's risk most.",
    "forecast": "Turn a history of usage into a table of demand.",
    "replay": "Show what plans would have done on past use, beside a months-of-stock rule.",
    "serve": "Start the portal, with its database, broker and worker.",
    "worker": "Start a worker for a portal that runs elsewhere.",
    "scheduler": "Start the clock of the periodic tasks, for workers that have none.",
    "health": "Exit with 0 if the worker or the scheduler answers.",
    "backup": "Write the whole database to one file, also while the portal runs.",
    "restore": "Load a backup into an empty database, and verify its trail.",
}
ANALYSES = ("compare", "outages", "frontier", "stress", "sensitivity")
# These work on files alone, so a mistake in the portal's environment variables does not stop them.
FILE_COMMANDS = ("prepare", "solve", "hedge", "risk", "forecast", "replay", *ANALYSES)
MODULES = dict.fromkeys(ANALYSES, "analysis") | dict.fromkeys(("backup", "restore"), "backups")
USAGE = """usage: wardplan COMMAND [options]

{commands}
  load_case     Load a case into a workspace of the running portal.
  create_token  Print a new API token for a user.
  verify_audit  Check the audit trail, and print its head digest.

`wardplan COMMAND --help` explains one command. Every Django command works too: `wardplan help` lists them."""


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        arguments = sys.argv[1:]
    name, *rest = arguments or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the user the whole result.
        sys.stdout.reconfigure(errors="backslashreplace")
    if name in ("-h", "--help"):
        print(USAGE.format(commands="\n".join(f"  {name:13} {text}" for name, text in OWN_COMMANDS.items())))
        return 0
    if name == "--version":
        print(__version__)
        return 0
    if name not in FILE_COMMANDS:
        problems = list(variable_problems())
        if problems:
            print(*problems, sep="\n", file=sys.stderr)
            return BAD_INPUT
    try:
        if name in OWN_COMMANDS:
            return _run_own(name, rest)
        from procurement.cli.management import run_django_command

        return run_django_command(name, rest)
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return FAILED
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Without this, Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _run_own(name: str, arguments: Sequence[str]) -> int:
    started = time.monotonic()
    from optimizer.errors import BadInput, InvalidPlan
    from optimizer.system.processes import collect_garbage_rarely
    from procurement.cli.terminal import print_problems

    collect_garbage_rarely()
    command = import_module(f"procurement.cli.{MODULES.get(name, name)}")
    parser = argparse.ArgumentParser(prog=f"wardplan {name}", description=OWN_COMMANDS[name])
    parser.set_defaults(command=name)
    command.add_arguments(parser)
    options = parser.parse_args(arguments, argparse.Namespace(started=started))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status: int = command.run(options)
    except BadInput as error:
        print_problems("The input was refused", error.problems)
        return BAD_INPUT
    except InvalidPlan as error:
        print_problems("The plan failed its check, and is not shown", error.problems)
        return FAILED
    return status

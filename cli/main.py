"""Parses the command line, and turns errors into one line and an exit status."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .interrupts import INTERRUPTED, INTERRUPTED_STATUS, ending_on_interrupt

# Each has a module of its name, with `configure`. Only the chosen one is loaded, so help is quick.
_COMMANDS = {
    "demo": "fit a simulated scan, and write the meshes and a picture",
    "head": "write a head of any sex and age: average, random, or made to measure",
    "fit": "fit a head to a scan",
    "measure": "measure heads",
    "population": "generate heads for a group",
    "compare": "compare the measurements of groups",
    "build": "build a model from meshes that share a topology",
    "learn": "learn a model from raw scans",
    "import": "import a published model",
    "adopt": "make a model with the topology of your own base mesh",
    "photo": "make a head from photos",
    "capture": "make a take from a video of a face",
    "detector": "get the face detector, which finds faces in photos and in a scan's colours",
}
_MODULES = {"import": "importing"}  # where its name cannot be the module's


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Redirected on Windows, output is in a code page that lacks most of the world's letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is the command's own
        with ending_on_interrupt():
            return _run(_parsed_at_start())
    try:
        return _run(_parsed(arguments))
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        return INTERRUPTED_STATUS


def _run(args: argparse.Namespace) -> int:
    from ..core import HeadMorphError

    try:
        args.run(args)
    except HeadMorphError as error:
        print(f"headmorph: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("headmorph: Out of memory. Reduce the input, or use fewer jobs.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


class _Version(argparse.Action):
    """argparse's own needs the version beforehand, and looking it up would double help's time."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"headmorph {version('headmorph')}")
        except PackageNotFoundError:
            print("headmorph (not installed)")
        parser.exit()


def _parsed_at_start() -> argparse.Namespace:
    """What imports make lives to the end. Looking for garbage in it, then and at exit, would take
    a fifth of a second."""
    if sys.argv[1:2] == ["fit"]:
        # A fit uses one thread of BLAS, and starting pools of more would only slow the imports.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        return _parsed(sys.argv[1:])
    finally:
        gc.freeze()
        gc.enable()


def _parsed(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="headmorph", description="Turn a head scan into a clean, animatable head."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = next((word for word in words if not word.startswith("-")), None)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            import_module(f".{_MODULES.get(name, name)}", __package__).configure(command)
    return parser.parse_args(words)

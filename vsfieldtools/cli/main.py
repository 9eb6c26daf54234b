"""The command's entry point: arguments in, one line and a status out."""

import argparse
import contextlib
import io
import os
import signal
import sys
import warnings
from importlib.metadata import version
from typing import NoReturn

import vapoursynth as vs

from vsfieldtools.cli.commands import deblend, demo, dropouts, inspect, ivtc, stabilize, top_line_errors
from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.interrupts import stop_on_signals
from vsfieldtools.host.console import say
from vsfieldtools.media.errors import MediaError

_COMMANDS = {
    "inspect": (inspect, "say how a source was made, and which command restores it"),
    "ivtc": (ivtc, "turn telecined video back into film (inverse telecine)"),
    "deblend": (deblend, "undo a standards conversion that blended fields or frames"),
    "stabilize": (stabilize, "steady scanned film by its sprocket holes"),
    "dropouts": (dropouts, "find and mend the dropouts in a tape capture"),
    "top-line-errors": (top_line_errors, "list damaged frames from a difference video, as top_line_errors does"),
    "demo": (demo, "restore a drawn clip, or write a sample to practise on"),
}
INTERRUPTED = 130


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="vsfieldtools",
        description="Restore DVDs, broadcasts, tape captures and film scans.",
        epilog="Start with `vsfieldtools inspect FILE`. `vsfieldtools COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('vsfieldtools')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        command.set_defaults(run=module.run)
        module.configure(command)
    if not words:
        parser.exit(2, parser.format_help())
    split = words.index("--") if "--" in words else len(words)
    return parser.parse_args(words[:split], argparse.Namespace(encoder_arguments=words[split + 1 :]))


def _abandon(message: str, status: int) -> NoReturn:
    """Exit at once. An orderly exit would wait for the frames and the index that are still being made."""
    signal.signal(signal.SIGINT, lambda *_: os._exit(status))  # The clean-up is over, but the message may be held up.
    with contextlib.suppress(OSError):
        say(f"vsfieldtools: {' '.join(message.split())}")
        sys.stderr.flush()
    os._exit(status)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name may not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parse(sys.argv[1:])
    stop_on_signals()
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        arguments.run(arguments)
    except KeyboardInterrupt:
        _abandon("interrupted", INTERRUPTED)
    except MemoryError:
        _abandon("out of memory", 1)
    except (CommandError, MediaError, vs.Error, OSError) as error:
        _abandon(str(error), 1)

"""Whatever goes wrong becomes a line on stderr, with no password, and an exit status."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from .terminal import OutputError, escaped

if TYPE_CHECKING:
    from .sources import Sources

# Loose on purpose: a URL that is mistyped gets quoted as a path, or as a command.
_PASSWORD = re.compile(
    r"(:)(?!//)(.+)(@)|(password\s*=\s*)([^&]+)()|((?:nats|tls|wss?)://)([^:@]+)(@)",
    re.DOTALL,
)
_ARGUMENTS = "crucible.instances.arguments"


def _discreet(message: str, arguments: Iterable[str]) -> str:
    for argument in arguments:
        for match in _PASSWORD.finditer(argument):
            before, password, after = (g for g in match.groups() if g is not None)
            for form in (password, repr(password)[1:-1], re.sub("/+", "/", password)):
                message = message.replace(before + form + after, f"{before}***{after}")
    return escaped(re.sub(r"\n\s*", " ", message))


class DiscreetGroup(click.Group):
    """Click quotes an argument that it cannot place, and that may be the URL."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            message = _discreet(error.format_message(), ctx.meta[_ARGUMENTS])
            raise click.UsageError(message, error.ctx) from None


@contextmanager
def opened(url: str) -> Iterator[tuple[Sources, Callable[[str], None]]]:
    """A store that exists, and a way to report a problem and go on to exit with 1."""
    import logging

    from .reading import reason
    from .sources import open_sources

    arguments = click.get_current_context().meta.get(_ARGUMENTS, [url])
    has_failed = False

    def report(message: str) -> None:
        nonlocal has_failed
        has_failed = True
        click.echo(f"error: {_discreet(message, arguments)}", err=True)

    class Reporter(logging.Handler):
        """The file store passes over a damaged instance, and only logs that it has."""

        def emit(self, record: logging.LogRecord) -> None:
            report(record.getMessage())

    logger, reporter = logging.getLogger("crucible"), Reporter(logging.ERROR)
    logger.addHandler(reporter)
    try:
        with open_sources(url) as sources:
            yield sources, report
    except OutputError as error:
        has_failed = True
        if not isinstance(error.__cause__, BrokenPipeError):
            report(f"cannot write the result: {error.__cause__}")
    except Exception as error:  # noqa: BLE001 - a store can hold anything
        report(reason(error))
    finally:
        logger.removeHandler(reporter)
    if has_failed:
        sys.exit(1)

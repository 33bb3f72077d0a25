"""A warning for a flag that is given more than once, of which only the last value counts."""

from typing import Any

from typer.core import TyperCommand

from rareber.cli.values import numbers, warn
from rareber.errors import InputError

_LISTS = ("--ebn0", "--esn0", "--crossover", "--at", "--target")


def _is_readable(flag: str, text: str) -> bool:
    try:
        return bool(numbers(flag, text, warn=lambda _: None))
    except InputError:
        return False


class WarningCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {
            flag: param
            for param in self.params
            if not getattr(param, "is_flag", True)
            for flag in param.opts
        }
        given: dict[str, list[str]] = {}
        words = iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if word == "--":
                break
            if flag in options:
                given.setdefault(flag, []).append(value if equals else next(words, ""))
        for flag, values in given.items():
            dropped = [value for value in values if value != values[-1]]
            if dropped and not options[flag].multiple:
                is_list = flag in _LISTS and self.name != "search"
                if is_list and not _is_readable(flag, values[-1]):
                    continue  # Its error is the one message that the user needs.
                warn(
                    f"{flag} is given {len(values)} times, so {values[-1]} is used and "
                    f"{', '.join(dropped)} {'are' if dropped[1:] else 'is'} dropped"
                    + f". For all of them, write {flag} {','.join(values)}"
                    * is_list
                )
        return super().parse_args(ctx, args)

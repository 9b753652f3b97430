"""Slips in a command line that the parser alone would let pass, or would explain poorly."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from maxplus import MaxPlusError
from maxplus._support import spelled_as

_FUNCTIONS = {"waiting_time()": "maxplus wait", "max_rate()": "maxplus wait --target"}


class StrictCommand(TyperCommand):
    """Refuses a repeated option of which only the last would count, and words left over."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not set(ctx.help_option_names).intersection(args):
            self._check(ctx, args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Run the command, with the library's messages in the words of the command line."""
        root = ctx.find_root().command
        names = {f"{name}()": f"maxplus {name}" for name in getattr(root, "commands", ())}
        names |= _FUNCTIONS
        for option in self.params:
            flags = [flag for flag in option.opts if flag.startswith("--")]
            for name in (option.name, *(flag[2:].replace("-", "_") for flag in flags)):
                names |= {str(name): flags[0]} if flags else {}
        with spelled_as(names):
            return super().invoke(ctx)

    def _check(self, ctx: Any, words: list[str]) -> None:
        options = {
            name: option
            for option in self.params
            for name in (*option.opts, *option.secondary_opts)
            if name.startswith("-")
        }
        for word, following in zip(words, [*words[1:], None], strict=False):
            option: Any = options.get(word)
            if option and not option.is_flag and (following is None or following in options):
                raise MaxPlusError(f"{word} needs a value: {word} {option.metavar or 'NAME'}")
        _, left_over, given = self.make_parser(ctx).parse_args(list(words))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple and not option.is_flag:
                raise MaxPlusError(f"{option.opts[0]} is given {times} times, but takes one value")
        if left_over:
            raise MaxPlusError(
                f'"{left_over[0][:60]}" belongs to no option; join a list with commas, as in '
                "0.5,0.9, and put quotes around text with spaces"
            )


def usage_message(error: Any) -> str:
    """The parser's complaint as one sentence, with the way to the help."""
    text = " ".join(error.format_message().replace("Value error, ", "").split())
    text = text.partition(", unable to parse")[0].rstrip(".")
    command = error.ctx.command_path if error.ctx else "maxplus"
    return (
        f"{text[:1].lower()}{text[1:]}{' See' if text.endswith('?') else '; see'} {command} --help"
    )

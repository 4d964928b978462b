"""`--help`, with the commands grouped by task and each summary whole."""

from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Try it": "demo simulate",
    "Bring data in": "ingest inspect fleet serve",
    "See what is due": "status plan trend alerts report record flights",
    "Take a slip back": "recordings retract reassign corrections verify recompute",
    "Ask why, and what if": "explain what-if backtest spectrum",
    "Describe an engine type": "profile calibrate safe-life fit-creep fit-dwell",
}


class Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """click would cut a summary that does not fit its line."""
        is_top = ctx.parent is None
        for task, names in (TASKS if is_top else {"Commands": " ".join(self.commands)}).items():
            with formatter.section(task):
                summaries = ((self.commands[name].help or "").partition("\n\n")[0] for name in names.split())
                formatter.write_dl(
                    [(name.ljust(11), text) for name, text in zip(names.split(), summaries, strict=True)]
                )

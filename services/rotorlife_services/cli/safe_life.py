"""`safe-life`."""

import json
import re
from typing import Annotated

import typer

from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import Format, FormatOption
from rotorlife_services.cli.output import number_column, print_rows, text_column

_STATISTICS = {"log_mean": "log-mean test", "minimum": "shortest test", "maximum": "longest test"}

# "42,500" is one test or two.
_THOUSANDS = re.compile(r"(?<!\d)\d{1,3},\d{3}(?!\d)")


def safe_life(
    stress_factor: Annotated[float, typer.Option(metavar="A", help="Rig stress over engine stress, 1.0 to 1.3.")],
    tests: Annotated[
        list[str] | None, typer.Option(metavar="N,N,...", help="The cycles of each test that ran to the first crack.")
    ] = None,
    burst_tests: Annotated[
        list[str] | None,
        typer.Option(metavar="N,N,...", help="The cycles of each test that ran to burst; each counts as N/1.5."),
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn a disc's rig tests into its safe life in standard cycles."""
    from rotorlife.life.rig_tests import safe_lives, scatter_factors

    cracked, burst = _cycles("--tests", tests or []), _cycles("--burst-tests", burst_tests or [])
    try:
        lives = safe_lives(cracked, stress_factor, burst)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    count = len(cracked) + len(burst)
    factors = scatter_factors(count)._asdict()
    result = lives._asdict() | {"safe_cycles": min(lives), "tests": count, "stress_factor": stress_factor}
    if output_format is Format.JSON:
        print(json.dumps(result | {"scatter_factors": factors}, indent=2))
    elif output_format is Format.CSV:
        print_rows([result | {"scatter_factors": factors}], output_format, ())
    else:
        rows = [{"on": on, "factor": factors[key], "cycles": result[key]} for key, on in _STATISTICS.items()]
        columns = [
            text_column("from the", "on"),
            number_column("scatter factor", "factor", ".3f"),
            number_column("standard cycles", "cycles", ",.0f"),
        ]
        print_rows(rows, output_format, columns)
        print(f"Safe life: {min(lives):,.0f} standard cycles, the lowest of the three, from {count} test(s).")


def _cycles(option: str, lists: list[str]) -> list[int]:
    counts = []
    for text in lists:
        words = [word.strip() for word in text.split(",")]
        for word in words:
            if not re.fullmatch(r"[1-9][0-9]{0,11}", word):
                raise ConfigError(
                    f'{option} "{text}": "{word}" is not a whole number of cycles; '
                    "write them like 42000,51000, without thousands separators"
                )
        counts += [int(word) for word in words]
        if _THOUSANDS.search(text):
            raise ConfigError(
                f'{option} "{text}" may hold a thousands separator; leave it out, '
                f"or repeat {option} for each test that is this short"
            )
    return counts

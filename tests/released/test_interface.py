"""interface-1.txt lists what the first release offered. It is never regenerated."""

from pathlib import Path

import pytest

from released.interface import commands, library


@pytest.fixture(scope="module")
def released():
    lines = Path(__file__).with_name("interface-1.txt").read_text().splitlines()
    return {
        name: rest.removesuffix(")").split(", ") if rest else []
        for name, _, rest in (it.partition("(") for it in lines)
    }


@pytest.fixture(scope="module")
def today():
    return dict([*library(), *commands()])


def takes_the_same_calls(old, new):
    positional = [it.strip("=") for it in old if not it.startswith("*")]
    names = {it.strip("*=") for it in old}
    required, was_required = ({it.strip("*") for it in parameters if not it.endswith("=")} for parameters in (new, old))
    keeps_order = [it.strip("=") for it in new[: len(positional)]] == positional
    return keeps_order and names <= {it.strip("*=") for it in new} and required <= was_required


def test_every_released_name_command_and_option_is_still_there(released, today):
    assert sorted(released.keys() - today.keys()) == []


def test_every_released_call_is_still_valid(released, today):
    assert [
        name for name, old in released.items() if name in today and not takes_the_same_calls(old, today[name])
    ] == []


@pytest.mark.parametrize(
    "new", [["b", "a", "*c="], ["a", "b="], ["a", "b", "*c="], ["a", "b=", "d", "*c="], ["a", "*b=", "*c="]]
)
def test_a_reordered_lost_or_newly_required_parameter_is_noticed(new):
    assert takes_the_same_calls(["a", "b=", "*c="], ["a", "b=", "d=", "*c="])
    assert not takes_the_same_calls(["a", "b=", "*c="], new)

from pathlib import Path

import pandas as pd
import pytest

from rotorlife.calibration import read_dwell_tests
from rotorlife.calibration._dwell_fit import fit_dwell
from rotorlife.errors import InputRefusedError
from rotorlife.profile import Profile, load_profile

PATH = Path(__file__).parents[2] / "docs" / "fgh96-tests.csv"
TEXT = PATH.read_text()


def fits(tests):
    return {row["form"]: row for row in fit_dwell(tests, "tests.csv")}


def test_a_refit_of_the_papers_tests_falls_short_of_its_r_squared_and_the_monotone_form_does_not():
    found = fits(read_dwell_tests(PATH))
    assert 0.92 < found["polynomial"]["r_squared"] < 0.93
    assert found["monotone"]["r_squared"] > 0.946 > found["published"]["r_squared"]
    assert [row["falls_with_hold"] for row in found.values()] == [False, True, True]
    assert found["published"]["lowest_k"] < 0 < 1 < found["monotone"]["lowest_k"]


def test_every_fit_is_accepted_in_a_profile():
    written = load_profile("fgh96-disc").model_dump()
    for row in fits(read_dwell_tests(PATH)).values():
        written["parts"]["hpt_disc"]["locations"]["seal_fillet"]["dwell"] = row["dwell"]
        assert Profile.model_validate(written).model_dump() == written


def test_known_constants_are_recovered_even_where_no_polynomial_is_determined():
    rows = [
        (mpa, s, 1e5 * (mpa / 800) ** -8 / (1 + 0.7 * s**0.5 * 1.002**s * (mpa / 1000) ** -3), 1.0)
        for mpa in (800, 950)
        for s in (0, 2, 30, 120, 600)
    ]
    found = fits(pd.DataFrame(rows, columns=["stress_mpa", "hold_s", "cycles", "damage_exponent"]))
    constants = [
        found["monotone"]["dwell"][key] for key in ("scale", "hold_exponent", "growth_per_s", "stress_exponent")
    ]
    assert constants == pytest.approx([0.7, 0.5, 0.001998, -3], rel=1e-4)
    assert list(found) == ["monotone", "published"]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-16"),
        TEXT.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        ("FGH96 at 550 °C\n\n" + TEXT.replace("stress_mpa", "Stress (MPa)").replace(",", "\t") + "\t\t\t\n").encode(),
        TEXT.replace("4916", '"4,916"').encode(),
    ],
    ids=["UTF-16", "semicolons", "title and tabs", "thousands"],
)
def test_reads_what_spreadsheets_save(tmp_path, data):
    (tmp_path / "tests.csv").write_bytes(data)
    assert read_dwell_tests(tmp_path / "tests.csv").equals(read_dwell_tests(PATH))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("4916", "4.916", 'line 2: cycles "4.916" may have decimals or a thousands separator'),
        ("4916", "4,916", "line 2: its 5 cells"),
        ("13549", ">13549", 'line 3: cycles ">13549" is not a plain number'),
        ("1.057", "", 'line 3: damage_exponent "" is not'),
        ("1287,0", "1287000000,0", "line 2: stress_mpa is 1287000000"),
        ("damage_exponent", "damage_exponant", 'column "damage_exponant" is unknown'),
        ("hold_s", "hold_min", "no header with the columns"),
        ("1287,0", "1290,0", "no test at 1287 MPa has hold_s = 0"),
        ("4916", "49160", "must fall as stress rises"),
        (TEXT[TEXT.index("1287,10") :], "", "a fit needs .* it has 4, 2 and 8"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, right, wrong, message):
    (tmp_path / "tests.csv").write_text(TEXT.replace(right, wrong, 1))
    with pytest.raises(InputRefusedError, match=message):
        fits(read_dwell_tests(tmp_path / "tests.csv"))

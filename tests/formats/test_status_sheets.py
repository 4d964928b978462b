import csv

import pytest

from rotorlife.errors import InputRefusedError
from rotorlife.formats.status_sheets import read_status_sheets
from support.sheets import HEADER, STACK, write_csv, write_workbook

TITLE = "ESN: 0101,Date: 2024-03-15\n"
TABLE = "Description,P/N,S/N,Cycle Limit,CSN\nHPT Disc,T-1,0042,20000,7400\n"


@pytest.fixture(params=["csv", "xlsx"])
def read(request, tmp_path):
    def read_text(text, **options):
        rows, path = list(csv.reader(text.splitlines(keepends=True))), tmp_path / f"sheet.{request.param}"
        write_csv(path, rows) if request.param == "csv" else write_workbook(path, {"LLP": rows})
        return read_status_sheets(path, **options)

    return read_text


def title_of(sheet):
    return sheet.engine, sheet.time and f"{sheet.time:%Y-%m-%d}", sheet.engine_cycles


def parts_of(sheet):
    return [(it.serial, it.figures.cycles, it.figures.approved_cycles, it.figures.left) for it in sheet.parts]


@pytest.mark.parametrize(
    "title",
    [
        'Life Limited Parts\n\nESN,0101,,Status date,15-Mar-2024\nEngine TSN,27300:10,,Engine CSN,"18,200"',
        "Engine Model,Engine S/N,TSN,CSN,As of\nCFM56-7B,0101,27300,18200,15/03/2024\n",
        "Engine Model,Engine S/N,TSN,CSN,As of\nCFM56-7B,0101,27300,18200,15/03/2024",
        "LLP status for ESN 0101 as of 15 March 2024\nTSN: 27300   CSN: 18200",
        "Engine:,CFM56-7B26\nSerial Number:,,0101\nTSN / CSN:,27300 / 18200\nDate:,15.03.2024",
        "Aircraft,G-ABCD,S/N,2871,CSN,30000\nEngine,0101,,,CSN,18200\nPrinted,2024-04-01,Status as at,2024-03-15",
        "Aircraft CSN: 30000,ESN:0101\nCSN at last shop visit,9000,Total Cycles,18200\n"
        'Installation date,2020-01-01,Report Date,"March 15, 2024"',
        "Engine 0101 - LLP status 2024-03-15\nEngine cycles since new,18200",
        "LLP summary - S/N 0101 - 15/03/2024\nT.S.N.:,27300,C.S.N.:,18200",
        "Limits per manual revision 12 dated 1 Jan 2020\n\nESN,0101,CSN,18200\nData valid at: 2024-03-15 14:30",
        "ENGINE SERIAL NO.,0101\nENGINE HOURS,27300\nENGINE CYCLES,18200\nDATE (DD/MM/YYYY),15/03/2024",
    ],
)
def test_a_title_block_is_read_in_any_arrangement(read, title):
    (sheet,) = read(f"{title}\n{TABLE}")
    assert title_of(sheet) == ("0101", "2024-03-15", 18200)
    assert parts_of(sheet) == [("0042", 7400, 20000, 12600)]


@pytest.mark.parametrize(
    "table",
    [
        'Item,Nomenclature,Part No.,Serial No.,Total Hours,Total Cycles,Life Limit\n1,HPT Disc,T-1,0042,1:30,"7,400",'
        '"20,000"',
        "Part,Part,Serial,Hours,,Cycles,,\nName,Number,Number,TSN,TSO,Used,Limit,Remaining\n"
        "HPT Disc,T-1,0042,11100,50,7400,20000,12600",
        ",,,Hours,,Cycles,,\nDescription,P/N,S/N,Used,Limit,Used,Limit,Left\nHPT Disc,T-1,0042,11100,,7400,20000,12600",
        "Description,P/N,S/N,At installation,,Current,,Limit\n,,,TSN,CSN,TSN,CSN,\n"
        "HPT Disc,T-1,0042,9,5,11100,7400,20000",
        "Description,P/N,S/N,Life Limit,,Life Used,,Life Remaining,\n,,,FH,FC,FH,FC,FH,FC\n"
        "HPT Disc,T-1,0042,N/A,20000,11100,7400,N/A,12600",
        'Description,S/N,"Cycles\nSince New","Cycles\nRemaining",% Remaining\nHPT Disc,0042,7400,12600,63',
        "Description,S/N,Max Cycles,Cycles To Go,CSO\nHPT Disc (1),0042,20000 FC,12600*,100",
        "Description,S/N,Unit,Limit,Used\nHPT Disc,0042,FH,30000,11100\nHPT Disc,0042,FC,20000,7400",
        "Description,S/N,CSN,Limit,Removed\nHPT Disc,0041,19000,20000,2020-01-01\nHPT Disc,0042,7399.5,20000,",
        ",HPT Module\nItem,Description,S/N,CSN,Limit\n1,Disc,0042,7400,20000",
        ",,LLP STATUS\nDescription,S/N,CSN,Limit\nDisc,0042,7400,20000",
        "Description,S/N,C.S.N.,Cycles remaining to date\nHPT Disc,0042,7400,12600",
        TABLE + "Total,1 part,,,7400\n\n* Limits per manual,chapter 5\nPrepared by,J,Date,2024-04-02\nPage 1 of 1",
        TABLE + "First limiter,T-1,0042,,12600\nRemoved parts\nHPT Disc,T-1,0041,20000,19000",
        "Description,P/N,S/N,Cycle Limit,CSN\nHPT MODULE,M-1,77123,,9000\nHPT Disc,T-1,0042,20000,7400",
    ],
)
def test_a_table_is_read_under_any_headings_and_among_other_lines(read, table):
    (sheet,) = read(TITLE + table)
    assert title_of(sheet) == ("0101", "2024-03-15", None)
    assert parts_of(sheet) == [("0042", 7400, 20000, 12600)]


def test_merged_headings_and_padded_serials(tmp_path):
    rows = [["ESN", 101, "Date", "2024-03-15"], [], ["Description", "S/N", "At build", None, "CSN", "Limit"]]
    rows += [[None, None, "TSN", "CSN"], ["HPT Disc", 42, 9, 5, 7400, 20000]]
    merges, formats = ["A3:A4", "B3:B4", "C3:D3", "E3:E4", "F3:F4"], {"B1": "0000", "B5": "0000", "F5": "#,##0"}
    (sheet,) = read_status_sheets(write_workbook(tmp_path / "s.xlsx", {"LLP": rows}, merges, formats))
    assert (sheet.engine, parts_of(sheet)) == ("0101", [("0042", 7400, 20000, 12600)])


def test_what_a_row_lacks_stays_unknown_and_a_lower_remainder_governs(read):
    rows = "A,1,20000,7400,11700\nB,2,20000,7400,15000\nC,3,N/A,50,N/A\nD,4,,,900\nE,5,100,105,(5)"
    (sheet,) = read(f"{TITLE}Description,S/N,Limit,CSN,Remaining\n{rows}")
    expected = [(7400, 20000, 11700), (7400, 20000, 12600), (50, None, None), (None, None, 900), (105, 100, 0)]
    assert [it[1:] for it in parts_of(sheet)] == expected
    assert any(note.startswith("B: the sheet leaves it 15,000") for note in sheet.notes)


RATED = (
    "Description,S/N,Cycles used,,,Cycle limit,\n,,7B24,7B27,Total,7B24,7B27\nHPT Disc,0042,5000,2500,7500,20000,10000"
)


@pytest.mark.parametrize(
    ("title", "rating", "limit", "left"),
    [("Thrust rating,7B24", None, 20000, 10000), ("Model,CFM56-7B24", None, 20000, 10000), ("", "7b24", 20000, 10000),
     ("", None, 10000, 2500)],
)  # fmt: skip
def test_cycles_at_each_rating_take_their_share_of_its_limit(read, title, rating, limit, left):
    (sheet,) = read(f"{TITLE}{title}\n\n{RATED}", rating=rating)
    assert parts_of(sheet) == [("0042", 7500, limit, left)]
    assert any("choose with --rating" in note for note in sheet.notes) == (limit == 10000)


@pytest.mark.parametrize(
    "text",
    [
        f"{TITLE}{TABLE}Checked by,J,Date,2024-04-02\n\nESN: 0102,Date: 2024-03-15\n{TABLE.replace('42', '43')}",
        f"Engine,0101,Date,2024-03-15\n{TABLE}\nEngine,0102\n{TABLE.replace('42', '43')}",
        f"{TITLE}{TABLE}Engine: 0102\nHPT Disc,T-1,0043,20000,7400",
        f"{TITLE}{TABLE}ESN: 0102\nHPT Disc,T-1,0043,20000,7400",
        "ESN,Status date,Description,S/N,Limit,CSN\n0101,2024-03-15,HPT Disc,0042,20000,7400\n"
        "0102,2024-03-15,HPT Disc,0043,20000,7400",
    ],
)
def test_a_file_may_hold_several_engines(read, text):
    found = [(*title_of(sheet)[:2], sheet.parts[0].serial) for sheet in read(text)]
    assert found == [("0101", "2024-03-15", "0042"), ("0102", "2024-03-15", "0043")]


def test_a_modules_own_title_does_not_name_the_engine(read):
    module = "\nHPT module,S/N,77123,CSN,9000,Date,2020-01-01\n" + TABLE.replace("HPT Disc,T-1,0042", "Shaft,T-2,7")
    (sheet,) = read(f"ESN,779 123,CSN,18200,Date,2024-03-15\n{TABLE}{module}")
    assert (title_of(sheet), len(sheet.parts)) == (("779 123", "2024-03-15", 18200), 2)


def test_a_workbook_may_have_a_cover_and_a_sheet_for_each_module_or_engine(tmp_path):
    cover, cold, hot = [["ESN", "0101"], ["Date", "2024-03-15"]], [HEADER, *STACK[:3]], [HEADER, *STACK[3:]]
    path = write_workbook(tmp_path / "s.xlsx", {"Cover": cover, "Cold": cold, "Hot": hot, "Removed parts": hot})
    (sheet,) = read_status_sheets(path)
    assert (title_of(sheet), len(sheet.parts)) == (("0101", "2024-03-15", None), 5)
    sheets = read_status_sheets(write_workbook(path, {"Cover": cover[1:], "0101": cold, "ESN 0102": hot}))
    assert [(*title_of(it)[:2], len(it.parts)) for it in sheets] == [
        ("0101", "2024-03-15", 3),
        ("0102", "2024-03-15", 2),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ESN,0101,Date,03/04/2024\n" + TABLE, "4 March 2024 or 3 April 2024.*--at"),
        ("ESN,0101,ESN,0102\n" + TABLE, "names the engines 0101 and 0102"),
        (TITLE + TABLE.replace("7400", "UNK"), 'HPT Disc: under "CSN", "UNK" is not a plain number'),
        (TITLE + TABLE.replace("0042", "1.2E+11"), "what a spreadsheet makes of a long serial"),
        (TITLE + "Description,S/N,CSN,Cycles,Limit\nDisc,1,7400,300,20000", "may each be its cycles since new"),
        (TITLE + "Description,S/N,TSN,CSN,Limit,Remaining\nDisc,1,900,500,3000,2100", "its limit less its hours"),
        (TITLE + "Description,S/N,Limit,Remaining\nDisc,1,300,20000", "check the columns"),
        (TITLE + "Description,S/N,TSN,Limit,Remaining\nDisc,1,900,3000,2100", "its limit less its hours"),
        (TITLE + "Description,S/N,Rating,Limit,CSN\nDisc,1,A,900,5\n,,B,600,70\nHub,2,A,900,5", "names no part"),
        (TITLE + "Description,Limit,CSN\nDisc,20000,7400", "has no table of parts"),
    ],
)
def test_what_reads_two_ways_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputRefusedError, match=cause):
        read(text)


def test_an_unquoted_thousands_mark_is_refused(tmp_path):
    (tmp_path / "s.csv").write_text(TITLE + TABLE.replace("7400", "7,400"))
    with pytest.raises(InputRefusedError, match="line 3: its cells do not match"):
        read_status_sheets(tmp_path / "s.csv")

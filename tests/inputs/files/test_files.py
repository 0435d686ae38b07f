"""Files as they are saved."""

import io
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from npmle import IntervalCensoredNPMLE, from_nondetects, from_text, read_table
from npmle._inputs.files import source
from tests.cases import INF

HEADER = ["id", "site", "seen", "left", "right", "lead"]
ROWS = [
    ["007", "Zürich", "2021-03-25", "1.5", "4", "<0.5"],
    ["012", "Besançon", "2021-04-03", "1234.5", "Inf", "2.25"],
    ["013", "None", "", "0.125", "", ""],
]
CLEAN = pd.DataFrame(
    {
        "id": ["007", "012", "013"],
        "site": ["Zürich", "Besançon", "None"],
        "seen": pd.to_datetime(["2021-03-25", "2021-04-03", None]),
        "left": [1.5, 1234.5, 0.125],
        "right": [4, INF, np.nan],
        "lead": ["<0.5", "2.25", np.nan],
    }
)
LONG = 60  # copies of the rows, which are then enough to be left to pandas' own parser


def read(text, /, **options):
    return read_table(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def saved(copies, sep=",", cell="{}", end="\n"):
    return "".join(sep.join(map(cell.format, row)) + end for row in [HEADER, *ROWS * copies])


def dated(text, first, second):
    return text.replace("2021-03-25", first).replace("2021-04-03", second)


def with_row_names(text, name):
    header, *lines = text.splitlines(keepends=True)
    return header + "".join(name.format(k) + line for k, line in enumerate(lines, 1))


SPELLINGS = {
    "clean": saved,
    "semicolons": lambda n: saved(n, ";"),
    "tabs": lambda n: saved(n, "\t"),
    "spaces": lambda n: saved(n, " ").replace("  0.125  ", " NA 0.125 NA NA"),
    "R's row names": lambda n: with_row_names(saved(n, " ", '"{}"'), '"{}" '),
    "R's row numbers": lambda n: with_row_names(saved(n, "\t"), "{}\t"),
    "bars": lambda n: saved(n, "|"),
    "decimal commas": lambda n: saved(n, ";").replace(".", ","),
    "quoted decimal commas": lambda n: saved(n, cell='"{}"').replace(".", ","),
    "thousands": lambda n: saved(n).replace("1234.5", '"1,234.5"'),
    "German thousands": lambda n: saved(n, ";").replace(".", ",").replace("1234", "1.234"),
    "French thousands": lambda n: saved(n, ";").replace(".", ",").replace("1234", "1\u202f234"),
    "Windows": lambda n: saved(n, end="\r\n").encode("cp1252"),
    "old Mac": lambda n: saved(n, end="\r"),
    "a mark": lambda n: saved(n).encode("utf-8-sig"),
    "UTF-16": lambda n: saved(n, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda n: saved(n).encode("utf-16-be"),
    "a title": lambda n: "Trial 12; final, 2021\nExported:,2021-05-01\n\n" + saved(n),
    "a padded title": lambda n: "Trial 12,,,,,\n,,,,,\n" + saved(n),
    "comments": lambda n: "# a, b, c, d, e, f\n" + saved(n),
    "a stated separator": lambda n: "sep=;\n" + saved(n, ";"),
    "empty lines": lambda n: saved(n, end="\n\n"),
    "empty rows": lambda n: saved(n, end="\n,,,,,\n"),
    "empty columns": lambda n: "".join(f",{line},,\n" for line in saved(n, ",,").splitlines()),
    "a last separator": lambda n: saved(n, end=",\n").replace("lead,", "lead"),
    "padding": lambda n: saved(n, cell=" {}  "),
    "a Mac's accents": lambda n: saved(n).replace("ü", "u\u0308"),
    "NA": lambda n: saved(n).replace(",,", ",NA,"),
    "day first": lambda n: dated(saved(n), "25.03.2021", "03.04.2021"),
    "month first": lambda n: dated(saved(n), "3/25/2021", "4/3/2021"),
    "named months": lambda n: dated(saved(n), "25MAR2021", "3 April 2021"),
}


@pytest.mark.parametrize("copies", [1, LONG])
@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_clean_table(spell, copies):
    assert_frame_equal(read(spell(copies)), pd.concat([CLEAN] * copies, ignore_index=True))


def test_from_a_path_or_an_open_file_to_a_fit(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("Trial 12, final\nleft,right\n0,2\n3,\n")
    with path.open() as file:
        for where in (path, str(path), file):
            assert_allclose(IntervalCensoredNPMLE().fit(read_table(where)).masses_, [0.5, 0.5])


def test_single_columns():
    assert read("dose\n1,5\n2,5\n")["dose"].tolist() == [1.5, 2.5]
    assert from_nondetects(read("lead\n<0,5\n2\n"))["lead"][0].right == 0.5
    assert from_text(read("Ages\n\nage\n(1, 4]\n[2,3]\n")).bounds.tolist() == [[1, 4], [2, 3]]


def test_typed_intervals_survive():
    cells = ["[2,3]", "5+", "1-4", "≥5", "2021-03", "2021-03-UN"]
    assert read("x;t\n" + "".join(f"0,5;{cell}\n" for cell in cells))["t"].tolist() == cells


@pytest.mark.parametrize("above", ["", "Visits\n", "Trial 12\nSite: Bern\n\n"])
@pytest.mark.parametrize("end", ["\n", "\n\n"])
@pytest.mark.parametrize(
    "rows", [["P1,pos", "P2,neg", "P3,neg"], ["P1,ND", "P2,5", "P3,ND", "P4,1"]]
)
def test_rows_of_words_are_not_taken_for_the_header(above, end, rows):
    table = read(above + end.join(["Subject id,result", *rows]))
    assert (list(table), len(table)) == (["Subject id", "result"], len(rows))


def test_names_and_flags():
    table = read('"","t","t",2021,dead\n"a",1,2,3,TRUE\n"b",1,2,3,false\n')
    assert list(table) == ["Unnamed: 0", "t", "t.1", "2021", "dead"]
    assert table["dead"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "option", "readings"),
    [
        (
            "id,x\n1,03/04/2021",
            "dayfirst",
            {True: datetime(2021, 4, 3), False: datetime(2021, 3, 4)},
        ),
        ('id,x\n1,"1,234"', "decimal", {",": 1.234, ".": 1234}),
        ("id\tx" + "\n1\t1,234" * 200, "decimal", {",": 1.234, ".": 1234}),
        ("id;x" + "\n1;1.234" * 200, "decimal", {",": 1234, ".": 1.234}),
    ],
    ids=range(4),
)
def test_two_readings_name_the_argument(text, option, readings):
    with pytest.raises(ValueError, match=f"column 'x'.*Pass {option}="):
        read(text)
    for choice, value in readings.items():
        assert read(text, **{option: choice})["x"][0] == value


def test_another_column_settles_the_reading():
    table = read("a;b;c;d\n03/04/2021;13/04/2021;1,234;0,5\n")
    assert (table["a"][0], table["c"][0]) == (datetime(2021, 4, 3), 1.234)
    assert read("a,b\n1.234,5\n")["a"][0] == 1.234


@pytest.mark.parametrize("before", [2, 300])
@pytest.mark.parametrize("row", ["1,2", "1,2,3,4", "Source: the registry", '1,"2,3"', '1,"2,3'])
def test_a_ragged_row_is_named_by_its_line(before, row):
    with pytest.raises(ValueError, match=f"[Ll]ine {before + 4} "):
        read("Title\n\na,b,c\n" + "1,2,\n" * before + row + "\n1,2,3\n")


def test_what_comes_late_in_a_long_file():
    top = "id,x\n" + "1,2.5\n" * 300
    assert read(top + "007,1\n").iloc[-1].tolist() == ["007", 1]
    assert read(top + "1,<5\n")["x"].tolist()[-2:] == ["2.5", "<5"]
    assert (len(read(top + "NA,NA\n")), len(read(top + ",\nNA,NA\n"))) == (301, 301)


@pytest.mark.parametrize(
    ("text", "words", "n_rows"),
    [
        ("1,4\n2,5\n", "no header", 2),
        ("ann,1,4\nbo,2,5\n", "no header", 2),
        ("1,4\nleft,right\n2,5\n", "Line 1 is taken for a note", 1),
        ('id,note\n1,"a\n2,b"\n3,c\n', "stray quotation marks", 2),
        ("id\tx\n1\t12\n2\t1.200\n", "read as a decimal point", 2),
        ("id,x\n1,25/03/21\n", "read as 2021-03-25", 1),
        ("id,x\n1,25-Mar-50\n", "1969 to 2068", 1),
        ("город,x\nМосква и область,1\n".encode("cp1251"), "neither UTF-8 nor", 1),  # noqa: RUF001
    ],
)
def test_a_guess_is_not_silent(text, words, n_rows):
    with pytest.warns(UserWarning, match=words):
        assert len(read(text)) == n_rows


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", {}, "no table"),
        ("left,right\n", {}, "no rows"),
        (b"\xd0\xcf\x11\xe0\x00" + b"x" * 20, {}, r"\.xls,"),
        ("a,b\n13/01/2021,01/13/2021", {}, "one order"),
        ("a,b\n1,13/01/2021", {"dayfirst": False}, "contradicts dayfirst=False"),
        ("a,b\n1,2", {"sheet": 0}, "for .xlsx"),
        ("a,b\n1,2", {"decimal": ";"}, "decimal=';'"),
        ("a,b\n" + "1,2\n" * 100, {}, "limit of read_table"),
    ],
    ids=range(8),
)
def test_refusals(text, options, words, monkeypatch):
    monkeypatch.setattr(source, "LARGEST_FILE", 100)
    with pytest.raises(ValueError, match=words):
        read(text, **options)


PIECES = [*'015-.,;/"\t\r\n\n a', "2021", "NA", "9" * 20, "days"]


@pytest.mark.filterwarnings("ignore::npmle.InputWarning")
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_read_or_refused(text):
    with suppress(ValueError):
        assert 1 <= len(read(text)) <= len(text.splitlines())


def test_spaces_between_numbers():
    for text in ("left right\n12 140\n", "  left  right \n    12    140 \n"):
        assert read(text).to_dict("list") == {"left": [12], "right": [140]}
    named = read('"left" "right"\n"ann" 12 140\n"bo" 3 NA\n')
    assert (list(named), list(named.index)) == (["left", "right"], ["ann", "bo"])


@pytest.mark.parametrize(
    "lines",
    [
        ["count", "1 200", "2 300"],
        ["cell count", "1 200", "2 300", "35"],
        ["age in years", "1 to 4", "5 to 9"],
        ["follow up", "5 days", "2 days"],
        ["date of onset", "3 Jan 2024", "4 Jan 2024"],
        ["seen at", "2021-03-04 10:00", "2021-03-04 11:00"],
        ["time interval", "(1, 4]", "(2, 3]"],
        ["trial arm", "Arm 1", "Arm 2"],
    ],
    ids=lambda lines: lines[0],
)
def test_spaces_within_one_column(lines):
    assert read("\n".join(lines)).shape == (len(lines) - 1, 1)


@pytest.mark.parametrize("copies", [1, LONG])
@pytest.mark.parametrize(
    "footer",
    [
        "Source: site files,,,,,",
        "\nSource: the registry, 2021",
        '"* Dates are\nthose of the visit",,,,,',
        "Exported by the trial office",
        "Total,,,1236.125,,",
        ",,Mean (SD),412.04,4,",
        "N,,,3,2,\nMedian,,,1.5,,\nMax,,,1234.5,,\n\nNote: in months",
    ],
)
def test_what_is_under_the_table_is_left_out(footer, copies):
    with pytest.warns(UserWarning, match="left out, from"):
        table = read(saved(copies) + footer + "\n")
    assert_frame_equal(table, pd.concat([CLEAN] * copies, ignore_index=True))


@pytest.mark.parametrize("last", ["Max,3", "P7,", "#REF!,3", "Anna Maria Lee,pos"])
def test_a_last_subject_is_no_footer(last):
    assert len(read(f"name,x\nAnn,1\nBo,2\n{last}\n")) == 3


def test_a_total_further_up_may_be_a_group():
    with pytest.warns(UserWarning, match=r"table\[table\['hip'\] != 'Total'\]"):
        assert len(read("hip,x\nPartial,1\nTotal,2\nPartial,3\nTotal,4\n")) == 4


@pytest.mark.parametrize("before", [0, 300, 30_000])
@pytest.mark.parametrize("row", ["{},0.50,1", "0.50,{},1", "1,0.50,{}", '"a,b",{},0.50'])
def test_two_labels_that_are_one_number(row, before):
    names = ",".join("site" if "{" in cell else "x" for cell in row.replace("a,", "").split(","))
    text = "\n".join([names, *map(row.format, ["1.2"] * before + ["1.1", "1.10"])])
    with pytest.warns(UserWarning, match=r"1\.1 and 1\.10 .* text=\['site'\]"):
        assert read(text)["site"].tolist()[-2:] == [1.1, 1.1]
    assert read(text, text=["site"])["site"].tolist()[-2:] == ["1.1", "1.10"]


@pytest.mark.parametrize("before", [2, 300])
def test_a_late_cell_reads_as_an_early_one(before):
    top = "id;x\n" + "1;20\n" * before
    for cell in ("1.234", "1.000"):
        with pytest.raises(ValueError, match="Pass decimal="):
            read(f"{top}1;{cell}\n")
    assert read(top + "1;1.234\n1;0,5\n")["x"].tolist()[-2:] == [1234, 0.5]
    assert read(top + "1;2.5\n")["x"].tolist()[-2:] == [20, 2.5]
    assert read(top + "12345678901234567;1\n;1\n")["id"][before] == "12345678901234567"


@pytest.mark.parametrize("n", [20, 300])
@pytest.mark.parametrize("form", ["{!r}", "{:.3e}"])
def test_numbers_keep_their_last_digit(n, form):
    cells = list(map(form.format, np.random.default_rng(0).lognormal(0, 30, n).tolist()))
    assert read("x,y\n" + ",1\n".join([*cells, ""]))["x"].tolist() == list(map(float, cells))


@pytest.mark.parametrize("copies", [1, LONG * 2])
def test_dates_written_as_numbers(copies):
    text = "id,a,b\n" + "1,20210328,44476.5\n2,,2021-04-03\n" * copies
    table = read(text, dates=["a", "b"])
    assert table["a"].tolist()[:2] == [datetime(2021, 3, 28), pd.NaT]
    assert table["b"].tolist()[:2] == [datetime(2021, 10, 7, 12), datetime(2021, 4, 3)]
    with pytest.raises(ValueError, match=f"row {2 * copies} of column 'a' is not a date"):
        read(text + "3,20211328,\n", dates="a")
    with pytest.raises(ValueError, match=r"dates names 'c'.*'id', 'a', 'b'"):
        read(text, dates=["c"])


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *((word, "cp1250") for word in ["Łódź", "Wrocław", "Gdańsk", "Dvořák", "Plzeň", "Győr"]),
        *((word, "cp1250") for word in ["České Budějovice", "Paweł", "Petrović", "Iaşi"]),
        ("нет", "cp1251"),
    ],
)
def test_a_short_file_in_another_code_page(word, encoding):
    data = f"site,x\n{word},1\n".encode(encoding)
    with pytest.warns(UserWarning, match=f'encoding=.*"{encoding}"'):
        read(data)
    assert read_table(io.TextIOWrapper(io.BytesIO(data), encoding))["site"][0] == word


def test_western_words_draw_no_warning():
    words = "Genève España São Simões Århus Tromsø Sjælland Forlì Niccolò fenêtre où Straße été"
    words += " µg/m³ mm³ 37°C nº £5 ½ Müller cœur Þór português ±2 façade Hélène L\u2019Aquila"
    assert (
        read("\n".join(["word", *words.split()]).encode("cp1252"))["word"].tolist() == words.split()
    )


def test_a_nul_is_named_by_its_line():
    with pytest.raises(ValueError, match="Line 3 holds a NUL"):
        read("left,right\r\n1,2\r\n3,4\x005\r\n")


@pytest.mark.parametrize("sep", [",", "\t"])
@pytest.mark.parametrize("grouped", [False, True])
def test_a_wide_table_reads_like_its_first_columns(sep, grouped):
    """Those alone are few enough to be read cell by cell."""
    columns = {
        "code": ["7", "8", "007"],
        "dose": ["1.234", "2.345", "3.456"],
        "whole": ["1", "2", "3"],
        "long": ["1", "2", "12345678901234567"],
        "word": ["a", " b", "NA"],
        "day": ["2021-03-01", "2021-03-02", ""],
        "other": ["1.234.567", "2.000.000", "5"] if grouped else ["0.5", "", "12.25"],
    }
    narrow = pd.DataFrame(columns)
    wide = narrow.join(pd.DataFrame(np.arange(3000).reshape(3, -1)).add_prefix("x"))
    found, expected = (read(f.to_csv(sep=sep, index=False)) for f in (wide, narrow))
    assert_frame_equal(found[list(columns)], expected)
    assert found["dose"][0] == (1234 if grouped else 1.234)
    assert found["x999"].tolist() == [999, 1999, 2999]


def test_a_header_may_be_longer_than_the_first_look():
    frame = pd.DataFrame(np.arange(6000).reshape(2, -1) / 4).add_prefix("long name " * 10)
    assert_frame_equal(read(frame.to_csv(index=False)), frame)

"""Intervals typed in one cell, and status in words."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from npmle import (
    IntervalCensoredNPMLE,
    from_current_status,
    from_right_censored,
    from_text,
    from_visits,
    read_boxes,
)
from npmle._inputs.layouts import typed
from tests.cases import INF


def shown(values):
    return [repr(row).splitlines()[2] for row in from_text(values)]


MEANINGS = {
    "(1, 4]": ["(1, 4]", "(1,4]", " ( 1 ; 4 ] ", "]1, 4]", "(1.0, 4e0]"],
    "[2, 3]": ["[2,3]", "[ 2,  3]", "2-3", "2\N{EN DASH}3", "2 to 3", "2 - 3", "2TO3"],
    "[2, 3)": ["[2; 3)", "[2, 3["],
    "[-3, -1]": ["-3 to -1", "-3--1", "\N{MINUS SIGN}3 \N{EN DASH} \N{MINUS SIGN}1"],
    "[0.001, 0.002]": ["1e-3-2e-3"],
    "(5, inf)": ["5+", ">5", "> 5", " 5 +", "(5, Inf)", "(5, NA]", "(5,)", "5e+00+"],
    "[5, inf)": [">=5", "≥5", "5 to inf"],
    "(-inf, 5]": ["5-", "<=5", "≤ 5", "(-Inf,5]"],
    "(-inf, 5)": ["<5"],
    "(-inf, -5]": ["-5-"],
    "7": ["7", "7 ", 7, "=7", "7-7", "[7, 7]", b"7"],
    "-7": ["-7"],
    "2021": ["2021"],
    "[2019, 2021]": ["2019-2021"],
    "(-inf, inf)": [None, "", "NA", "NA+", np.nan],
    "[2021-03-01, 2021-04-01)": [
        *("2021-03", "2021-03-UN", "2021-03-XX", "2021-03-unk", "Mar 2021", "UN-MAR-2021"),
        *("03/2021", pd.Period("2021-03"), np.datetime64("2021-03")),
    ],
    "[2021-12-01, 2022-01-01)": ["2021-12"],
    "[2021-01-01, 2022-01-01)": ["2021-UN-UN", "2021-XX", "UN-UNK-2021"],
    "[2021-03-05, 2021-03-06)": ["2021-03-05", "5 Mar 2021", date(2021, 3, 5)],
    "2021-03-05 06:00:00": ["2021-03-05 06:00"],
    "[2021-03-01, 2021-06-01)": ["2021-03 to 2021-05", "2021-03-01 - 2021-05-31"],
    "[2021-04-01, inf)": [">2021-03", ">=2021-04", "2021-03-31+"],
    "(-inf, 2021-04-01)": ["<=2021-03", "<2021-04"],
    "(2021-03-01, 2021-03-05]": ["(2021-03-01, 2021-03-05]", "(Mar 1, 2021, Mar 5, 2021]"],
    "[3 days, 5 days]": ["3 days to 5 days"],
}


@pytest.mark.parametrize("meaning", MEANINGS)
def test_what_each_spelling_means(meaning):
    for cell in MEANINGS[meaning]:
        assert shown([cell]) == [meaning], cell


@pytest.mark.parametrize("year", ["2021", 2021, "2021-2021"])
def test_a_year_among_dates(year):
    assert shown([year, "2020-02"]) == ["[2021-01-01, 2022-01-01)", "[2020-02-01, 2020-03-01)"]


def test_what_r_prints():
    """From print(Surv(c(1, NA, 10, 2.5), c(12, 3, NA, 2.5), type = "interval2"))."""
    bounds = from_text(["[ 1.0, 12]", " 3.0-", "10.0+", " 2.5"]).bounds
    assert bounds.tolist() == [[1, 12], [-INF, 3], [10, INF], [2.5, 2.5]]


@pytest.mark.parametrize("right", [True, False])
@pytest.mark.parametrize(
    ("values", "edges"),
    [
        ([-0.7, 3, np.nan, 99], [-INF, -0.5, 10, INF]),
        (pd.to_datetime(["2021-01-05", None]), pd.to_datetime(["2021-01-01", "2021-02-01"])),
        (pd.to_timedelta([1, 40], "h"), pd.to_timedelta([0, 12, 48], "h")),
    ],
)
def test_what_pandas_cut_writes(values, edges, right):
    bins = pd.Series(pd.cut(values, edges, right=right))
    expected = read_boxes(bins)
    for boxes in (from_text(bins), from_text([str(cell) for cell in bins])):
        assert_array_equal(boxes.bounds, expected.bounds)
        assert_array_equal(boxes.closed, expected.closed)
        assert boxes.units == expected.units


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_each_column_is_an_axis(frame):
    boxes = from_text(frame({"age": ["1-4", "5+"], "dose": [2, 3]}))
    assert (boxes.names, boxes.bounds.tolist()) == (("age", "dose"), [[1, 4, 2, 2], [5, INF, 3, 3]])


def test_the_closure_reaches_the_fit():
    assert IntervalCensoredNPMLE().fit(from_text(["1-4", "4-7"])).support_.tolist() == [[4, 4]]
    assert_allclose(IntervalCensoredNPMLE().fit(from_text(["2021-03", "2021-04"])).masses_, 0.5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["2021-03", "7"], "'7' in row 1.*'2021-03' in row 0.*cannot mix numbers and dates"),
        (["1 to 2021-03"], "does not go with itself"),
        (["1", "1", "4-1"], "'4-1' in row 2, values holds no value"),
        (["(3, 3]"], "holds no value"),
        (["(0, 5+]"], "truncation="),
        *(([text], "row 0, values. Write an interval") for text in ("1,5", "[1,5, 2]", "1-2-3")),
        *(([text], "Write an interval") for text in ("-", "<", "2021-02-30", "5?", "1-" * 10**5)),
        ([True], "flag is not a time"),
        ([], "empty"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(values, message):
    with pytest.raises(ValueError, match=message):
        from_text(values)


@pytest.mark.parametrize("text", ["1-4", "(1, 4]", "5+", ">5", "2021-03", "2021-03-UN"])
def test_fit_points_here(text):
    for X in ([text], [[text]], [[text, text]], pd.DataFrame({"t": [text]})):
        with pytest.raises(ValueError, match="from_text"):
            IntervalCensoredNPMLE().fit(X)


NUMBERS = st.floats(-1e15, 1e15) | st.integers(-50, 50)
FORMS = {
    "({a}, {b}]": ("a", "b", False, True),
    "[{a};{b})": ("a", "b", True, False),
    "({a},{b})": ("a", "b", False, False),
    **dict.fromkeys(["[{a},{b}]", "{a}-{b}", "{a} to {b}"], ("a", "b", True, True)),
    **dict.fromkeys(["{a}+", ">{a}"], ("a", "inf", False, False)),
    **dict.fromkeys(["{b}-", "<= {b}"], ("-inf", "b", False, True)),
    "≥{a}": ("a", "inf", True, False),
    "{a}": ("a", "a", True, True),
}


@given(st.lists(NUMBERS, min_size=2, max_size=2, unique_by=float).map(sorted))
def test_numbers_read_back(ends):
    a, b = ends
    value = {"a": a, "b": b, "inf": INF, "-inf": -INF}
    boxes = from_text([form.format(a=a, b=b) for form in FORMS])
    assert boxes.bounds.tolist() == [[value[x], value[y]] for x, y, _, _ in FORMS.values()]
    assert boxes.closed.tolist() == [list(meaning[2:]) for meaning in FORMS.values()]


@given(st.dates(date(1000, 1, 1), date(9000, 1, 1)))
def test_a_date_lies_in_its_day_month_and_year(day):
    text = day.isoformat()
    bounds = from_text([text, text[:7], text[:4]]).bounds
    for (left, right), tick in zip(bounds, "DMY", strict=True):
        start = np.datetime64(day, tick)
        assert [left, right] == np.array([start, start + 1]).astype("M8[D]").astype(int).tolist()


PIECES = [*"0159-+.,;([])<>= e/:", " to ", "2021", "-03", "UN", "inf", "NA", "days", "Mar", "≥"]


@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused_by_its_row(text):
    try:
        left, right = from_text([text]).bounds[0]
    except ValueError as error:
        assert "row 0" in str(error)  # noqa: PT017
    else:
        assert left <= right


def test_durations_are_exact():
    assert shown([timedelta(2)]) == ["2 days"]


def test_status_in_words():
    visits = from_visits([1, 1, 1], [0, 2, 3], ["Neg", " ", " POS"], event_label="pos")
    assert visits.tolist() == [[0, 3]]
    status = ["died", "None", "Relapse", "none"]
    X = from_right_censored([1, 2, 3, 4], status, event_label={"relapse", "Died"})
    assert X[:, 1].tolist() == [1, INF, 3, INF]


@pytest.mark.parametrize(
    ("status", "label"),
    [
        ([2, 1], 2),
        (["2", "1"], 2),
        ([2.0, 1.0], "2"),
        (["FALSE", "TRUE"], False),
        (pd.Series([0, 1], name="CNSR"), 0),
        (pd.Categorical(["yes", "no"]), ["Yes"]),
        (pl.Series(["yes", "no"]), "yes"),
    ],
)
def test_labels_of_any_type(status, label):
    X = from_current_status([2, 5], status, event_label=label)
    assert X.tolist() == [[-INF, 2], [5, INF]]


def test_a_third_word_is_named():
    with pytest.warns(UserWarning, match="no event: 'neg' in row 0, 'equivocal' in row 2"):
        X = from_current_status([1, 2, 3], ["neg", "pos", "equivocal"], event_label="pos")
    assert X[2].tolist() == [3, INF]


def test_a_label_that_never_occurs_is_named():
    with pytest.warns(UserWarning, match=r"'positive', which never occurs.*\['pos'\]"):
        from_current_status([1], ["pos"], event_label="positive")


@pytest.mark.parametrize(
    ("status", "label", "message"),
    [
        (["neg", "pos"], None, "'neg' in row 0.*event_label="),
        ([1, 2], None, "event_label="),
        (["pos", None], "pos", "status in row 1, event is blank"),
        (["neg", "pos"], [], "event_label is blank"),
    ],
)
def test_refusals_of_a_status(status, label, message):
    with pytest.raises(ValueError, match=message):
        from_right_censored([1, 2], status, event_label=label)


def test_each_distinct_cell_is_parsed_once(monkeypatch):
    parsed, parse = [], typed.parse_interval
    monkeypatch.setattr(typed, "parse_interval", lambda cell: parsed.append(cell) or parse(cell))
    assert from_text(["(1, 4]", "5+", "7"] * 1000).bounds[-3:].tolist() == [
        [1, 4],
        [5, INF],
        [7, 7],
    ]
    assert parsed == ["(1, 4]", "5+", "7"]

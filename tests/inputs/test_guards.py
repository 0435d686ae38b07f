"""Data that can be read, but probably not as their owner meant. Warnings are errors here."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from npmle import (
    IntervalCensoredNPMLE,
    IntervalImputer,
    StratifiedNPMLE,
    datasets,
    from_competing_risks,
    from_current_status,
    from_nondetects,
    from_right_censored,
    from_visits,
    read_boxes,
)
from tests.cases import INF

TIME = pd.Series([2, 5, 9], index=list("abc"))
FLAG = pd.Series([0, 1, 1], index=list("abc"))
ROWS = pd.DataFrame({"left": TIME, "right": TIME + 1})
RANDOM = np.random.default_rng(0)
EARLY, LATE = np.sort(RANDOM.uniform(0, 1, (2, 30, 2))) + np.reshape([0, 5], (2, 1, 1))

PAIRED = {
    "event": lambda other: from_right_censored(TIME, other),
    "happened": lambda other: from_current_status(TIME, other),
    "cause": lambda other: from_competing_risks([0, 0, 0], TIME, other + 1),
    "status": lambda other: from_visits([1, 2, 3], TIME, other),
    "below": lambda other: from_nondetects(TIME, other),
    "sample_weight": lambda other: IntervalCensoredNPMLE().fit(ROWS, sample_weight=other),
    "closed": lambda other: read_boxes(ROWS, pd.concat([other, other], axis=1)),
    "X": lambda other: StratifiedNPMLE().fit(other, ROWS),
}


@pytest.mark.parametrize("name", PAIRED)
def test_the_same_labels_in_another_order(name):
    with pytest.warns(UserWarning, match=f"row 0 is 'a' in .* and 'c' in {name}") as caught:
        PAIRED[name](FLAG[::-1])
    assert [warning.filename for warning in caught] == [__file__]
    PAIRED[name](FLAG)
    PAIRED[name](FLAG.reset_index(drop=True))


def test_rows_stay_paired_by_position():
    with pytest.warns(UserWarning, match=r"event\.loc\[time\.index\]"):
        assert from_right_censored(TIME, FLAG[::-1]).iloc[:, 1].tolist() == [2, 5, INF]


def test_weights_in_another_order_than_the_groups():
    with pytest.warns(UserWarning, match="X and sample_weight"):
        model = StratifiedNPMLE().fit(FLAG, ROWS.to_numpy(), TIME[::-1])
    with pytest.warns(UserWarning, match="X and sample_weight"):
        model.score(FLAG, ROWS.to_numpy(), TIME[::-1])


def test_the_advice_for_a_cause_of_zero_gives_the_incidences():
    with pytest.raises(ValueError, match=r"row 1, cause is 0.*right end must be blank too"):
        from_competing_risks([1, 2, 3, 4], [1, 2, 3, 4], [1, 0, 2, 1])
    X = from_competing_risks([1, 2, 3, 4], [1, None, 3, 4], [1, None, 2, 1])
    incidences = IntervalCensoredNPMLE().fit(X).predict_probability([[0, 4, 1, 1], [0, 4, 2, 2]])
    assert_allclose(incidences, [0.625, 0.375])


@pytest.mark.parametrize("name", ["CNSR", "OS_CNSR", "censored", "isCensored", "cens", "alive"])
@pytest.mark.parametrize("series", [pd.Series, pl.Series])
def test_a_flag_named_for_censoring(name, series):
    flags = series([0, 1]).rename(name)
    with pytest.warns(UserWarning, match=f"'{name}' often means the opposite"):
        assert from_right_censored([2, 5], flags).tolist() == [[2, INF], [5, 5]]
    with pytest.warns(UserWarning, match="the opposite"):
        from_current_status([2, 5], flags)
    with pytest.warns(UserWarning, match="the opposite"):
        from_visits([1, 2], [2, 5], flags)
    assert from_right_censored([2, 5], (flags == 0).rename("event")).tolist() == [[2, 2], [5, INF]]


@pytest.mark.parametrize("name", ["event", "uncensored", "not_censored", "census", "CNSR"])
def test_flags_whose_names_are_no_cause_for_doubt(name):
    flags = pd.Series([0, 1], name=name) == 0
    assert from_right_censored([2, 5], flags).tolist() == [[2, 2], [5, INF]]


@pytest.mark.parametrize(
    "names",
    [
        *("low1 low2 upp1 upp2", "PLL CLL PUL CUL", "lft_a lft_b rgt_a rgt_b"),
        *("xmin ymin xmax ymax", "tL1 tL2 tR1 tR2", "alower blower aupper bupper"),
        *("entry_l exit_l entry_r exit_r", "L1 L2 H1 H2"),
    ],
)
def test_lefts_first_by_their_names(names):
    a, b, c, d = names.split()
    frame = pd.DataFrame([[0, 1, 2, 3]], columns=[a, b, c, d])
    with pytest.raises(ValueError, match=rf"\['{a}', '{c}', '{b}', '{d}'\]"):
        read_boxes(frame)
    assert read_boxes(frame[[a, c, b, d]]).bounds.tolist() == [[0, 2, 1, 3]]


@pytest.mark.parametrize("names", ["debut1 debut2 fin1 fin2", "a_von b_von a_bis b_bis"])
def test_lefts_first_in_any_language(names):
    a, b, c, d = names.split()
    frame = pd.DataFrame({a: EARLY[:, 0], b: LATE[:, 0], c: EARLY[:, 1], d: LATE[:, 1]})
    with pytest.warns(UserWarning, match=rf"\['{a}', '{c}', '{b}', '{d}'\]"):
        read_boxes(frame)
    assert read_boxes(frame[[a, c, b, d]]).shape == (30, 4)


@pytest.mark.parametrize(
    "columns", [["left", "right", "trt", "id"], ["trt", "left", "right", "id"], ["trt", "id"]]
)
def test_columns_that_are_no_ends(columns):
    frame = pd.DataFrame(EARLY + 1, columns=["left", "right"])
    frame = frame.assign(trt=np.arange(30) % 2, id=np.arange(30) + 2)
    with pytest.warns(UserWarning, match=r"'trt'.*Leave out columns|'id'.*Leave out columns"):
        read_boxes(frame[columns])


@pytest.mark.parametrize("names", [["lead", "zinc"], ["lead_ppm", "zinc_ppm"], ["lead", "hg"]])
def test_the_imputer_doubts_plain_features(names):
    frame = pd.DataFrame({names[0]: EARLY[:, 0], names[1]: LATE[:, 0]})
    with pytest.warns(UserWarning, match="two columns for each feature.*from_nondetects"):
        IntervalImputer().fit(frame)
    assert IntervalCensoredNPMLE().fit(frame).converged_


@pytest.mark.parametrize(
    "names",
    [
        *("left right entry exit", "lo hi last_neg first_pos", "x1 x2 y1 y2", "EL ER SL SR"),
        *("tmin tmax time time2", "start stop lwr upp", "start start end end"),
        "ldl1 ldl2 hdl1 hdl2",
    ],
)
def test_ends_by_any_usual_name(names):
    frame = pd.DataFrame(np.hstack([EARLY, LATE]), columns=names.split())
    assert IntervalImputer().fit_transform(frame).shape == (30, 2)


def test_spaces_around_names():
    frame = pd.DataFrame(np.hstack([EARLY, LATE]), columns=["EL", " ER", " SL", " SR"])
    assert read_boxes(frame).shape == (30, 4)


def test_values_that_show_censoring_need_no_names():
    nondetects = pd.DataFrame({"unten": [1, 2, 9, 0], "oben": [1, 2, 9, 5]})
    assert_allclose(IntervalImputer().fit_transform(nondetects).ravel(), [1, 2, 9, 1.5])


def test_a_column_used_twice_is_exact():
    frame = ROWS.assign(onset=[1, 2, 3], other=[1, 2, 3])
    X = frame[["left", "right", "onset", "onset"]]
    model = IntervalCensoredNPMLE().fit(X)
    assert list(model.feature_names_in_) == list(X.columns)
    assert_allclose(model.predict(X), [[2.5, 1], [5.5, 2], [9.5, 3]])
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(frame[["left", "right", "other", "other"]])
    imputed = IntervalImputer().set_output(transform="pandas").fit_transform(X)
    assert imputed["onset"].tolist() == [1, 2, 3]
    assert_allclose(StratifiedNPMLE().fit(FLAG, X).predict([0]), [[2.5, 1]])


@pytest.mark.parametrize("step", [StandardScaler(), OneHotEncoder()])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_pipeline_of_features(step, width):
    features = np.random.default_rng(0).normal(size=(30, width))
    with pytest.raises((TypeError, ValueError), match=r"takes no features.*StratifiedNPMLE"):
        make_pipeline(step, IntervalCensoredNPMLE()).fit(features, EARLY)


def test_features_that_pass_for_intervals():
    with pytest.warns(UserWarning, match="takes no features"):
        IntervalCensoredNPMLE().fit(EARLY, LATE)


@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.Categorical, pl.Series])
def test_groups_given_as_y(container):
    with pytest.warns(UserWarning, match=r"y holds labels.*StratifiedNPMLE"):
        IntervalCensoredNPMLE().fit(ROWS, container(["a", "b", "a"]))
    IntervalImputer().fit(ROWS, container(["a", "b", "a"]))
    IntervalCensoredNPMLE().fit(ROWS, [1.5, 2, 3])


def test_the_bundled_data_are_clean():
    h1n1, cosmesis = datasets.load_h1n1(as_frame=True), datasets.load_cosmesis(as_frame=True)
    assert IntervalImputer(closed="both").fit_transform(h1n1.data).shape == (134, 2)
    assert len(StratifiedNPMLE().fit(cosmesis.group, cosmesis.data).estimators_) == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda word: read_boxes([[1, word]]),
        lambda word: read_boxes([[word[:0], np.float64(1)], [np.datetime64("2024"), 2], [1, 2]]),
        lambda word: read_boxes(pd.DataFrame([[2, 1]], columns=pd.Index([word, word], object))),
        lambda word: read_boxes(EARLY, closed=word),
        lambda word: from_visits([word, word], [1, 2], [1, 0]),
        lambda word: IntervalCensoredNPMLE(solver=word).fit(EARLY),
        lambda word: IntervalCensoredNPMLE(tol=np.float64(-1)).fit(EARLY),
        lambda word: IntervalCensoredNPMLE().fit(EARLY).quantile(0.5, axis=word),
        lambda word: StratifiedNPMLE().fit([word], [[0, 1]]).predict(word),
    ],
)
def test_no_message_shows_a_numpy_type(call):
    with pytest.raises(ValueError, match=r"soon|2024|-1") as caught:
        call(np.str_("soon"))
    assert "np." not in str(caught.value)

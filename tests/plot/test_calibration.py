"""The lines of the calibration picture are the numbers that they claim to be."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from npmle import IntervalCensoredBooster, IntervalCensoredNPMLE, StratifiedNPMLE, plot

random = np.random.default_rng(0)
X = random.uniform(5, 9, (200, 1))
TIMES = np.exp(random.normal(X / 2 - 2, 0.3))
Y = np.hstack([TIMES, TIMES])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_each_group_has_its_mean_prediction_and_its_own_steps():
    pipeline = make_pipeline(
        StandardScaler(), "passthrough", IntervalCensoredBooster(random_state=0)
    )
    search = GridSearchCV(pipeline, {}, cv=2).fit(X, Y)
    ax = plot.calibration(search, X, Y, n_groups=2)
    predicted, booster = search.predict(X), search.best_estimator_[-1]
    sizes = [int(text.get_text().split("(")[1].split()[0]) for text in ax.get_legend().texts[:2]]
    assert sum(sizes) == 200
    assert abs(sizes[0] - 100) < 10
    early = predicted <= np.sort(predicted)[sizes[0] - 1]
    for group, steps, dashes in zip([early, ~early], ax.lines[0::2], ax.lines[1::2], strict=True):
        times, heights = steps.get_data()
        assert_allclose(heights, (TIMES[group] > times).mean(axis=0), atol=1e-7)
        times, heights = dashes.get_data()
        scaled = (X[group] - X.mean()) / X.std()
        assert_allclose(heights, booster.predict_survival(scaled, times).mean(axis=0))


def test_equal_predictions_stay_together_and_names_are_plain_text():
    y = pd.DataFrame(Y, columns=["$5_to_$10 left", "$5_to_$10 right"])
    groups = (X > 8).astype(int)
    ax = plot.calibration(StratifiedNPMLE().fit(groups, y), groups, y)
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == "$5_to_$10"
    assert [text.get_text() for text in ax.get_legend().texts[:2]] == [
        f"highest risk ({(X <= 8).sum()} rows)",
        f"lowest risk ({(X > 8).sum()} rows)",
    ]


def test_refusals_draw_nothing():
    with pytest.raises(TypeError, match="not a IntervalCensoredNPMLE"):
        plot.calibration(IntervalCensoredNPMLE().fit(Y), X, Y)
    model = IntervalCensoredBooster().fit(X, Y)
    with pytest.raises(ValueError, match="X has 5 rows and y has 200"):
        plot.calibration(model, X[:5], Y)
    with pytest.raises(ValueError, match="n_groups=0"):
        plot.calibration(model, X, Y, n_groups=0)
    with pytest.raises(ValueError, match="truncation"):
        plot.calibration(model.fit(X, Y, truncation=np.ones(200) / 9), X, Y)
    assert not pyplot.get_fignums()

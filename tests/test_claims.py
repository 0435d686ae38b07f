"""The benchmark of confidence levels and sizes, and the manual's tables from it."""

import numpy as np
import pytest
from scipy import stats

import npmle
from benchmarks.claims import table, trials
from benchmarks.claims.__main__ import SOURCES


def test_the_manual_shows_the_stored_counts():
    assert table.PAGE.read_text(encoding="utf-8") == table.page()


def test_every_claim_has_been_measured_on_each_of_its_designs():
    studies = [study for source in SOURCES.values() for study in source()]
    claimed = {(claim.method, study.design) for study in studies for claim in study.claims}
    assert claimed == set(table.read()[["method", "design"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_runs(source):
    study = next(iter(SOURCES[source]()))
    claim = study.claims[0]
    middle = np.arange(len(claim.places)) == len(claim.places) // 2
    wanted = [middle, *(np.zeros(len(other.places), bool) for other in study.claims[1:])]
    assert trials.trial(study, wanted, 0)[0][0].tolist() == middle.tolist()


def test_a_test_of_known_size_is_measured_to_its_precision():
    claims = [
        trials.size_of("test", lambda p: p, precision=1),
        trials.size_of("no", lambda p: np.nan),
    ]
    study = trials.Study("", lambda seed: np.random.default_rng(seed).random() ** 2, claims)
    ((method, _, _, samples, wrong, warned, silent),) = trials.measure(study, 1, 0, 1)
    assert (method, warned, silent) == ("test", 0, wrong)
    error = np.sqrt(wrong * (samples - wrong) / samples**3)
    assert 0.08 < error / (wrong / samples) < 0.1
    assert wrong / samples == pytest.approx(np.sqrt(0.05), abs=3 * error)


def test_the_worst_case_is_sampled_further_and_gives_way_if_it_was_unlucky():
    def study(design, size):
        claim = trials.size_of("test", lambda p: p, precision=1)
        return trials.Study(
            design, lambda s: np.random.default_rng(s).random() / 20 / size, [claim]
        )

    studies = study("unlucky", 0.01), study("worst", 0.08), study("good", 0.01)
    rows = [("test", s.design, "", 50, k, 0, k) for s, k in zip(studies, (5, 4, 0), strict=True)]
    changed = list(trials.settle_the_worst(studies, rows, 1, 0, 1))
    assert [row[1] for row in changed] == ["unlucky", "worst"]
    assert rows == [*changed, ("test", "good", "", 50, 0, 0, 0)]
    samples, wrong = rows[1][3:5]
    assert np.sqrt(wrong * (samples - wrong) / samples**3) < 0.0105
    assert wrong / samples == pytest.approx(0.08, abs=0.03)


def test_batches_miss_as_often_as_all_the_resamples_would():
    """A resample's share of early events is binomial, so the chance of a miss is known."""
    model = npmle.IntervalCensoredNPMLE().fit([[0, 1], [2, 3]], sample_weight=[50, 50])
    claim = trials.Claim(
        "",
        {"": (1, 0.595)},
        lambda result, at: result.interval(lambda m: m.masses_[:1]),
        resamples=(39, 39),
    )
    study = trials.Study("", lambda seed: model, [claim])
    missed = sum(trials.trial(study, [np.ones(1, bool)], seed)[0][1, 0] for seed in range(60))
    assert stats.binomtest(missed, 60, stats.binom.cdf(59, 100, 0.5) ** 39).pvalue > 0.01


def test_new_counts_replace_those_of_their_study_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CASES", tmp_path / "claims.csv")
    monkeypatch.setattr(table, "PAGE", tmp_path / "page.md")
    table.CASES.write_text(",".join(table.COLUMNS) + "\n")
    table.PAGE.write_text("<!-- claims -->\n<!-- end of claims -->\n")
    table.store([("m", "a", "early", 100, 50, 0, 50), ("m", "b", "", 100, 5, 0, 5)])
    table.store([("m", "a", "late", 200, 24, 200, 0)])
    assert table.read()["place"].tolist() == ["late", ""]
    assert "| m | **88.0%** | 2.3 | a, late | 5.0% |" in table.PAGE.read_text()

"""Every step from an old pickle to today's attributes.

A step sees a public object's attributes with each private record still a dict, so it depends on
no private class. docs/contributing.md lists the formats.
"""

import re
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from npmle._core.estimators.holding import REQUESTS, fit_of
from npmle._homes import HOMES, load
from npmle._inputs.tables.reader import read_boxes
from npmle._runtime.pickles import MIGRATIONS, as_record, records_in

State = dict[str, Any]


def _register() -> None:
    """A step is listed with the last format that it reads. This loads every stored class too."""
    kinds = {name: load(name) for name in HOMES} | {"any estimator": BaseEstimator, "any": object}
    MIGRATIONS[:] = [
        (reads, kinds[name], step)
        for reads, name, step in (
            (1, "any estimator", _requests_as_dicts),
            (1, "IntervalCensoredNPMLE", _attributes_into_a_fit),
            (1, "StratifiedNPMLE", _add_later_parameters),
            (1, "IntervalImputer", _add_later_parameters),
            (1, "BootstrapResult", _masses_into_fits),
            (2, "BootstrapResult", _no_replicas_for_groups),
            (2, "IntervalCensoredBooster", _features_apart_from_bins),
            (3, "any", _notes_into_facts),
            (3, "any", _options_into_fits),
            (3, "any", _mark_causes),
            (3, "Boxes", _mark_own_causes),
            (3, "CompetingRisksNPMLE", _causes_into_the_data),
            (3, "CompetingRisksNPMLE", lambda state: state.update(censored=None)),
            (3, "IntervalCensoredDelay", lambda state: state.update(lowest=None)),
            (3, "IntervalCensoredCox", _sample_into_the_data),
            (3, "IntervalCensoredCox", _add_variance_and_ties),
            (3, "LogrankResult", _add_sample_size),
            (3, "IndependenceResult", _add_sample_size),
            (3, "LikelihoodLimits", _add_method),
            (3, "IntervalCensoredBooster", _baseline_into_the_fit),
            (3, "StratifiedNPMLE", _no_order_of_rows),
        )
    ]


def _requests_as_dicts(state: State) -> None:
    """These were scikit-learn's own objects, whose methods may fail in another release."""
    if REQUESTS in state:
        methods = vars(state[REQUESTS]).items()
        state[REQUESTS] = {name: getattr(method, "_requests", {}) for name, method in methods}


def _add_later_parameters(state: State) -> None:
    state.update(estimator=None, max_hours=1.0)


def _attributes_into_a_fit(state: State) -> None:
    state["max_hours"] = 1.0
    if "_rows" in state:
        rows = as_record("boxes", **state.pop("_rows"))
        support = rows | {"bounds": state.pop("support_"), "closed": state.pop("support_closed_")}
        names = "masses", "log_likelihood", "optimality_gap", "converged", "n_iter"
        found = {name: state.pop(f"{name}_") for name in names}
        state["_fit"] = _npmle_fit(rows, state.pop("sample_weight_"), support, **found)


def _masses_into_fits(state: State) -> None:
    """A result had each resample's masses, but neither the model nor the seeds."""
    rest = {"log_likelihood": np.nan, "optimality_gap": np.nan, "n_iter": 0}
    fits = tuple(
        _npmle_fit(support[:0], np.empty(0), support, masses=masses, converged=converged, **rest)
        for support, masses, converged in zip(
            state["supports"], state["masses"], state["converged"], strict=True
        )
    )
    state.update(model=None, groups=None)
    state["_replicas"] = as_record("bootstrap replicas", fits=fits, seeds=())


def _npmle_fit(rows: Any, weights: Any, support: Any, **found: Any) -> State:
    """Format 1 did not keep the solver's options, which only warnings use."""
    data = as_record("observations", rows=rows, weights=weights)
    return as_record(
        "npmle fit", data=data, options=as_record("solver options"), support=support, **found
    )


def _no_replicas_for_groups(state: State) -> None:
    state["_replicas"] = state["_replicas"] or as_record("bootstrap replicas", fits=(), seeds=())


def _features_apart_from_bins(state: State) -> None:
    """The bins held the categories, and nothing held a feature's name or unit."""
    if "_fit" not in state:
        return
    fit = state["_fit"]
    del fit["baseline"]  # it is that of `baseline_`
    fit["bins"] = fit.pop("features")
    names = state.get("feature_names_in_", [f"x{j}" for j in range(len(fit["bins"]))])
    fit["features"] = tuple(
        as_record("feature", name=name, labels=b.pop("labels"), ordered=b["ordered"], unit=None)
        for name, b in zip(names, fit["bins"], strict=True)
    )


def _notes_into_facts(state: State) -> None:
    """Two facts stood only in the words of a truncated fit's notes."""
    for fit in records_in(state, "truncated npmle fit"):
        notes = " ".join(fit.pop("notes"))
        loss, until = re.search(r"take (\d+)% off", notes), re.search(r"given=(.*?) to ", notes)
        fit["thin_loss"] = max(int(loss[1]), 0.1) / 100 if loss else 0.0
        fit["thin_until"] = -np.inf
        if until:
            time = until[1].strip('"')
            fit["thin_until"] = np.inf if time == "inf" else read_boxes([[time, time]]).bounds[0, 0]


def _options_into_fits(state: State) -> None:
    """They stood only in the estimator. A fit that is held elsewhere is never refitted."""
    own = {name: state[name] for name in ("smoothing", "max_iter") if "smoothing" in state}
    for fit in records_in(state, "smooth fit"):
        fit["options"] = as_record("smooth options", **own)
    for fit in records_in(state, "delay fit"):
        family = "smooth" if fit["estimate"]["smooth"] else fit["estimate"]["law"]["family"]
        fit["options"] = as_record("delay options", family=family, growth=fit.pop("growth"))


def _mark_causes(state: State) -> None:
    for data in records_in(state, "observations"):
        if type(data["rows"]) is dict:  # the resamples of format 1 have Boxes without rows
            _mark_own_causes(data["rows"])


def _mark_own_causes(rows: State) -> None:
    """An axis of causes was told by its values: by its name too, or else by its place."""
    rows["cause_axis"] = None
    for k, (name, unit) in enumerate(zip(rows["names"], rows["units"], strict=True)):
        left, right = rows["bounds"].T[2 * k : 2 * k + 2]
        if len(rows["names"]) < 2 or unit != "number" or not (exact := left == right).any():
            continue
        codes = np.unique(left[exact])
        any_cause = (left <= codes[0]) & (right >= codes[-1]) & ~exact
        event_free = rows["bounds"][:, 1] == np.inf
        most = 12 if event_free.any() and any_cause[event_free].all() else 4
        few = codes[-1] <= most if any_cause.any() else codes.tolist() == [1, 2]
        placed = (len(rows["names"]), k) == (2, 1) and (exact | any_cause).all() and few
        if codes[0] >= 1 and (codes == codes.round()).all() and (name == "cause" or placed):
            rows["cause_axis"] = k


def _causes_into_the_data(state: State) -> None:
    if "_fit" in state:
        state["_fit"]["data"]["causes"] = state.pop("_causes")


def _sample_into_the_data(state: State) -> None:
    """The fit had the standardised terms of the rows that count, in order of stratum."""
    if "_fit" not in state:
        return
    fit, features = state["_fit"], state.pop("_design")["features"]
    sample, values = fit.pop("sample"), []
    terms = iter((sample["features"] * sample["scales"] + sample["centres"]).T)
    for labels in (feature["labels"] for feature in features):
        levels = range(1, max(len(labels or ()), 2))  # a category has a term for each but the first
        value = sum(level * next(terms) for level in levels)
        values.append(value if labels is None else np.rint(value))
    sizes = np.diff(sample["starts"])
    strata = None if state["strata_"] is None else np.arange(len(sizes)).repeat(sizes)
    more = {"values": np.array(values), "strata": strata, "clusters": sample["clusters"]}
    fit["data"] = sample["data"] | {"features": features, **more}
    fit.update(centres=sample["centres"], scales=sample["scales"])


def _add_variance_and_ties(state: State) -> None:
    state.update(variance="observed", ties="discrete", l1_ratio=0.0, formula=None)
    if "_fit" in state:
        state["_fit"]["larger_errors"] = True


def _add_sample_size(state: State) -> None:
    state["_sample"] = as_record("sample size")


def _add_method(state: State) -> None:
    state["method"] = "calibrated"


def _baseline_into_the_fit(state: State) -> None:
    """Neither the features' values nor the draws were kept, so this fit cannot be refitted."""
    if "_fit" in state:
        baseline = fit_of(state["baseline_"])
        options = as_record("boost options")
        state["_fit"].update(data=baseline.data, options=options, draws=None, baseline=baseline)


def _no_order_of_rows(state: State) -> None:
    if "estimators_" in state:
        state["_data"] = None


_register()

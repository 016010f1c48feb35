"""The formulas written out plainly, time by time, sharing nothing with the package."""

import itertools

import numpy as np
from scipy.special import eval_laguerre


def random_data(seed, n=24, k=2, strata=1, times=8):
    """Heavily tied data in which every group appears in every stratum."""
    rng = np.random.default_rng(seed)
    group = np.concatenate(
        [np.repeat(np.arange(k), strata), rng.integers(k, size=n - k * strata)]
    )
    stratum = np.concatenate(
        [np.tile(np.arange(strata), k), rng.integers(strata, size=n - k * strata)]
    )
    return (
        rng.integers(times, size=n).astype(float),
        rng.random(n) < 0.7,
        group,
        stratum,
    )


def rows(time, event, group, stratum=None, k=None):
    """A dict of counts and curves for every distinct time of every stratum.

    r, d and c count those at risk, the events and the censorings; rs, ds and cs count
    them by group. `before` and `after` are the Kaplan–Meier curve around time t.
    """
    stratum = np.zeros(len(time)) if stratum is None else stratum
    k = k or group.max() + 1
    for s in np.unique(stratum):
        before = peto = follow = 1.0
        for t in np.unique(time[stratum == s]):
            masks = (time >= t, (time == t) & event, (time == t) & ~event)
            rs, ds, cs = (
                np.bincount(group[m & (stratum == s)], minlength=k) for m in masks
            )
            r, d, c = rs.sum(), ds.sum(), cs.sum()
            peto *= 1 - d / (r + 1)
            after = before * (1 - d / r)
            yield dict(
                t=t,
                rs=rs,
                ds=ds,
                cs=cs,
                r=r,
                d=d,
                c=c,
                before=before,
                after=after,
                peto=peto,
                follow=follow,
            )
            before = after
            if r > d:
                follow *= 1 - c / (r - d)


WEIGHTS = {
    "logrank": lambda x: 1,
    "gehan": lambda x: x["r"],
    "tarone-ware": lambda x: x["r"] ** 0.5,
    "peto": lambda x: x["peto"],
    "modified-peto": lambda x: x["peto"] * x["r"] / (x["r"] + 1),
    "crossing": lambda x: round(2 * x["before"] - 1, 14),
    "fh(0.5,2)": lambda x: x["before"] ** 0.5 * (1 - x["before"]) ** 2,
    "modified-fh(1,1)": lambda x: x["peto"] * (1 - x["peto"]),
    "prentice": lambda x: x["after"],
    "modified-mantel": lambda x: 1 / x["follow"],
    "modified-prentice": lambda x: x["after"] / x["follow"],
}
ONE = WEIGHTS["logrank"]


def ratio(u, v):
    return u / v**0.5 if v > 1e-20 else 0.0


def term(rs, ds, ties=True):
    """The groups' excesses of events at one time, and their covariance matrix."""
    r, d = rs.sum(), ds.sum()
    share = rs / max(r, 1)
    tie_factor = (r - d) / max(r - 1, 1) if ties else 1
    covariance = d * (np.diag(share) - np.outer(share, share)) * tie_factor
    return ds - d * share, covariance


def sums(data, weight=ONE, ties=True):
    terms = [(weight(x), *term(x["rs"], x["ds"], ties)) for x in rows(*data)]
    return sum(w * u for w, u, _ in terms), sum(w * w * v for w, _, v in terms)


def logrank(data, weight=ONE, scores=None, ties=True):
    u, v = sums(data, weight, ties)
    if scores is not None:
        return ratio(scores @ u, round(scores @ v @ scores, 13))
    return ratio(u[0], v[0, 0]) if len(u) == 2 else u @ np.linalg.pinv(v, 1e-10) @ u


def scores(time, event, weight=ONE):
    """Each subject's own weighted event, less its share of the events so far."""
    values = np.zeros(len(time))
    for x in rows(time, event, np.zeros(len(time), int)):
        own_event = (time == x["t"]) & event
        values += weight(x) * (own_event - (time >= x["t"]) * x["d"] / x["r"])
    return values


def wt(data, d=12, c=2):
    weights = [lambda x, j=j: eval_laguerre(j, -np.log(x["before"])) for j in range(d)]
    z = np.array([logrank(data, w, ties=False) for w in weights])
    log_n = np.log(len(data[0]))
    penalty = log_n if np.abs(z).max() <= (c * log_n) ** 0.5 else 2
    totals = np.cumsum(z**2)
    penalised = totals - penalty * np.arange(1, d + 1)
    return totals[np.argmax(np.round(penalised, 9))]


def maxcombo(data):
    weights = [
        lambda x, p=p, q=q: x["before"] ** p * (1 - x["before"]) ** q
        for p in (0, 1)
        for q in (0, 1)
    ]
    return max(abs(logrank(data, w)) for w in weights)


def running(data):
    return [sums(data, lambda x, t=t: x["t"] <= t) for t in np.unique(data[0])]


def renyi(data):
    path = running(data)
    return ratio(max(abs(u[0]) for u, _ in path), path[-1][1][0, 0])


def partitioned(data, floor=0.5):
    path = [(u[0], v[0, 0]) for u, v in running(data)]
    big_u, big_v = path[-1]
    splits = [
        u**2 / v + (big_u - u) ** 2 / (big_v - v)
        for u, v in path
        if min(v, big_v - v) >= floor - 1e-12
    ]
    return max([ratio(big_u, big_v) ** 2, *splits])


def area(time, event, tau):
    """The restricted mean and its variance."""
    steps = [x for x in rows(time, event, np.zeros(len(time), int)) if x["t"] < tau]
    pieces = np.diff([x["t"] for x in steps] + [tau]) * [x["after"] for x in steps]
    ahead = pieces[::-1].cumsum()[::-1]
    variance = sum(
        a**2 * x["d"] / (x["r"] * (x["r"] - x["d"]))
        for a, x in zip(ahead, steps)
        if x["r"] > x["d"]
    )
    return min(time.min(), tau) + pieces.sum(), variance


def rmst(data, tau=None):
    time, event, group, stratum = data
    if tau is None:
        tau = min(time[group == g].max() for g in (0, 1))
    reciprocals = [
        np.mean([1 / np.sum((stratum == s) & (group == g)) for g in (0, 1)])
        for s in stratum
    ]
    if np.mean(reciprocals) > 1 / 5:  # the strata are too small to have curves
        stratum = np.zeros(len(time))
    difference = variance = 0
    for s in np.unique(stratum):
        (a, va), (b, vb) = (
            area(time[m], event[m], tau)
            for m in ((stratum == s) & (group == g) for g in (0, 1))
        )
        difference += np.mean(stratum == s) * (a - b)
        variance += np.mean(stratum == s) ** 2 * (va + vb)
    if abs(difference) < 1e-12:
        return 0.0
    return difference / variance**0.5 if variance else np.copysign(np.inf, difference)


def casanova(data, contrast, weights=(ONE, WEIGHTS["crossing"])):
    """Equation (7) of the paper, with its projection matrix and pseudo-inverse."""
    contrast = np.atleast_2d(contrast)
    k, m = contrast.shape[1], len(weights)
    z, sigma = np.zeros(m * k), np.zeros((m * k, m * k))
    for x in rows(*data, k=k):
        if x["rs"].all():
            w = (
                np.array([weight(x) for weight in weights])
                * x["r"]
                * np.prod(k * x["rs"] / x["r"])
            )
            z += np.kron(w, x["ds"] / x["rs"])
            sigma += np.kron(np.outer(w, w), np.diag(x["ds"] / x["rs"] ** 2))
    t = np.kron(
        np.eye(m),
        np.round(contrast.T @ np.linalg.pinv(contrast @ contrast.T) @ contrast, 15),
    )
    return t @ z @ np.linalg.pinv(t @ sigma @ t, 1e-13, hermitian=True) @ t @ z


def npc_parts(data, form="mantel-cox", survivors=True):
    """The statistics for the events and for the censorings."""
    event_terms, censoring_terms = [], []
    for x in rows(*data):
        could_be_censored = x["rs"] - x["ds"] if survivors else x["rs"]
        event_terms.append(term(x["rs"], x["ds"]))
        censoring_terms.append(term(could_be_censored, x["cs"]))

    def statistic(terms):
        first_group = [(u[0], v[0, 0]) for u, v in terms]
        if form == "mantel-cox":
            return ratio(*np.sum(first_group, axis=0))
        return sum(ratio(u, v) for u, v in first_group)

    return [statistic(event_terms), statistic(censoring_terms)]


def gammas(data):
    """Γ per event time and stratum, NaN where it is undefined."""
    time, event, group, stratum = data
    values = []
    for t, s in itertools.product(np.unique(time[event]), np.unique(stratum)):
        members = [(group == g) & (stratum == s) for g in (0, 1)]
        a, v = (
            [np.sum(m & counted) for m in members]
            for counted in (time > t, event | (time > t))
        )
        values.append(
            a[1] * (v[0] / v[1]) ** 0.5 - a[0] * (v[1] / v[0]) ** 0.5
            if min(v)
            else np.nan
        )
    return np.reshape(values, (-1, len(np.unique(stratum))))


def relabellings(data):
    """The data under every distinct assignment of the labels within strata."""
    time, event, group, stratum = data
    members = [np.flatnonzero(stratum == s) for s in np.unique(stratum)]
    for labels in itertools.product(
        *(sorted(set(itertools.permutations(group[m]))) for m in members)
    ):
        relabelled = group.copy()
        relabelled[np.concatenate(members)] = np.concatenate(labels)
        yield time, event, relabelled, stratum


def conditional(curve, after, strictly):
    """The distribution of a time beyond `after`, for a `curve` of (time, hazard)."""
    left, chances = 1.0, {}
    for t, hazard in curve:
        if t > after or (t == after and not strictly):
            chances[t] = left * hazard
            left *= 1 - hazard
    return {t: p for t, p in {**chances, np.inf: left}.items() if p > 0}


def ip_resample(data, scheme, rng):
    """One imputation and one permutation, step by step as the paper describes them."""
    time, event, group, stratum = data
    new_time, new_event, new_group = time.copy(), event.copy(), group.copy()

    def draw(*condition):
        chances = conditional(*condition)
        return list(chances)[
            np.searchsorted(np.cumsum(list(chances.values()))[:-1], rng.random())
        ]

    for s in np.unique(stratum):
        who = np.flatnonzero(stratum == s)
        table = list(rows(time[who], event[who], group[who], k=group.max() + 1))
        last = time[who].max()
        pooled = [(x["t"], x["d"] / x["r"]) for x in table]
        follow = [
            [(x["t"], x["cs"][g] / max(x["rs"][g] - x["ds"][g], 1)) for x in table]
            for g in range(group.max() + 1)
        ]
        survival = {
            i: time[i] if event[i] else draw(pooled, time[i], True) for i in who
        }
        for i, other in zip(who, rng.permutation(who)):
            if scheme == "ip_t":
                t = survival[other]
                c = draw(follow[group[i]], time[i], False) if event[i] else time[i]
            elif group[other] == group[i]:
                continue
            else:
                t = survival[i]
                c = draw(follow[group[other]], -1, False)
                new_group[i] = group[other]
            new_time[i] = min(t, c, last)
            new_event[i] = t <= min(c, last)
    return new_time, new_event, new_group, stratum

"""One 400-stock selection against SCIP on the whole problem, on 1,500 real and on 3,000 simulated stocks.

Both are rebalances under the turnover limit. SCIP gets the same scaled, tight formulation, is not charged for building
it, and is stopped when it has as good an objective or has used its allowance. Times are processor seconds.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyscipopt
from harness import Measure
from threadpoolctl import threadpool_limits

from indexledger.domain.optimiser.model import Model, build_model
from indexledger.domain.optimiser.problem import Ladder, Limits, Problem
from indexledger.domain.optimiser.solve import solve

EQUITIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "equities"
LIMITS = Limits(400, *map(Decimal, ("0.0015", "0.015", "0.025", "0.025", "0.1")))
LADDER = Ladder(*map(Decimal, ("0.005", "0.0005", "0.025", "0.025", "0.05", "0.3")))
WINDOW_DAYS = 250
HALF_YEAR_DAYS = 130
REAL_SELECTION_DAY = "2020-04-22"
TARGET = 10
SCIP_ALLOWANCE = 11

# Daily returns with a column for each stock, and a row for each stock with its sector, country and cap.
Market = tuple[pd.DataFrame, pd.DataFrame]


def measure() -> list[Measure]:
    markets: dict[str, Callable[[], Market]] = {"1,500 real": real_market, "3,000 simulated": simulated_market}
    if not EQUITIES.is_dir():
        print("SKIPPED: the selection on real stocks, because ../shared is absent", file=sys.stderr)
        del markets["1,500 real"]
    with threadpool_limits(1):
        return [race(label, rebalance(*market())) for label, market in markets.items()]


def race(label: str, problem: Problem) -> Measure:
    began = time.process_time()
    solution = solve(problem)
    ours = time.process_time() - began
    assert solution.objective is not None, solution.reason
    model = build_model(problem, solution.limits)
    goal = solution.objective / model.objective_unit
    scip = whole_problem(model)
    scip.setParams({"timing/clocktype": 1, "limits/time": SCIP_ALLOWANCE * ours, "limits/primal": goal})
    began = time.process_time()
    scip.optimize()
    theirs = time.process_time() - began
    if not scip.getNSols():
        reached = "had no feasible selection when stopped"
    elif scip.getPrimalbound() > goal:
        reached = f"was still {scip.getPrimalbound() / goal - 1:.2%} worse when stopped"
    else:
        reached = "was as good"
    detail = f"{ours:.2f} s to within {solution.gap:.4%} of the bound; SCIP {reached} after {theirs:.1f} s"
    return Measure(f"Selection from {label} stocks, speed against SCIP", theirs / ours, TARGET, True, detail=detail)


def whole_problem(model: Model) -> pyscipopt.Model:
    scip = pyscipopt.Model()
    scip.hideOutput()
    weights = [scip.addVar() for _ in range(model.size)]
    chosen = [scip.addVar(vtype="B") for _ in range(model.size)]
    purchases = [scip.addVar() for _ in range(model.size)]
    for weight, choice, purchase, held in zip(weights, chosen, purchases, model.held.tolist(), strict=True):
        scip.addCons(weight >= model.min_weight * choice)
        scip.addCons(weight <= model.max_weight * choice)
        scip.addCons(purchase >= weight - held * choice)
    totals = [dot(row, variables) for variables in (weights, chosen) for row in model.members]
    for total, least, most in zip([*totals, pyscipopt.quicksum(purchases)], model.least, model.most, strict=True):
        scip.addCons(pyscipopt.ExprCons(total, lhs=least, rhs=most))
    losses = [scip.addVar(lb=None) for _ in model.downside]
    for loss, row in zip(losses, model.downside, strict=True):
        scip.addCons(dot(row, weights) == loss)
    risk = scip.addVar(obj=1)
    scip.addCons(pyscipopt.quicksum(loss * loss for loss in losses) <= risk)
    return scip


def dot(row: np.ndarray, variables: list[pyscipopt.Variable]) -> pyscipopt.Expr:
    return pyscipopt.quicksum(float(row[column]) * variables[column] for column in np.flatnonzero(row))


def rebalance(returns: pd.DataFrame, stocks: pd.DataFrame) -> Problem:
    """The last day's selection, holding what was selected half a year before and has drifted since."""
    shares = stocks.cap / stocks.cap.sum()
    labels = stocks.sector.to_dict(), stocks.country.to_dict()
    allocations = [shares.groupby(stocks[kind]).sum().map(Decimal).to_dict() for kind in ("sector", "country")]
    history = returns[stocks.index].to_numpy()
    first = Problem(list(stocks.index), history[:WINDOW_DAYS], *labels, *allocations, {}, LIMITS, LADDER)
    growth = (1 + returns.iloc[WINDOW_DAYS:]).prod()
    values = {name: weight * Decimal(growth[name]) for name, weight in solve(first).weights.items()}
    total = sum(values.values())
    return replace(first, returns=history[-WINDOW_DAYS:], held={name: value / total for name, value in values.items()})


def simulated_market(size: int = 3_000, sectors: int = 11, countries: int = 43) -> Market:
    random = np.random.default_rng(0)
    days = WINDOW_DAYS + HALF_YEAR_DAYS
    odds = 1 / np.arange(1, countries + 1) ** 1.5
    sector, country = random.integers(sectors, size=size), random.choice(countries, size, p=odds / odds.sum())
    returns = (
        random.normal(0, 0.009, (days, 1)) * random.uniform(0.4, 1.6, size)
        + random.normal(0, 0.005, (days, sectors))[:, sector]
        + random.normal(0, 0.005, (days, countries))[:, country]
        + random.standard_t(5, (days, size)) * random.uniform(0.005, 0.02, size)
    )
    names = [f"SIM{number:04}" for number in range(size)]
    stocks = {"sector": sector.astype(str), "country": country.astype(str), "cap": random.lognormal(0, 1.2, size)}
    return pd.DataFrame(returns, columns=names), pd.DataFrame(stocks, index=names)


def real_market(size: int = 1_500) -> Market:
    """The largest stocks with a full history, as total returns in USD, up to the selection after the 2020 crash."""
    days = pd.bdate_range(end=REAL_SELECTION_DAY, periods=WINDOW_DAYS + HALF_YEAR_DAYS + 1)

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(EQUITIES / name, keep_default_na=False, na_values=[""])

    def daily(rows: pd.DataFrame, column: str, value: str) -> pd.DataFrame:
        table = rows.pivot(index="date", columns=column, values=value).ffill()
        return table.set_axis(pd.to_datetime(table.index)).reindex(days, method="ffill")

    since = (days[0] - pd.Timedelta(days=10)).date()
    prices = pd.read_parquet(EQUITIES / "prices.parquet", filters=[("date", ">=", since)])
    closes = daily(prices, "instrument", "close").dropna(axis=1)
    stocks = read("instruments.csv").set_index("instrument").loc[closes.columns]
    per_euro = daily(read("fx.csv"), "quote", "rate").assign(EUR=1.0)
    dollars = per_euro[["USD"]].to_numpy() / per_euro[stocks.currency].set_axis(closes.columns, axis=1)
    actions = read("actions.csv").astype({"ex_date": "datetime64[ns]"}).groupby(["ex_date", "instrument"])
    cash = actions.amount.sum().unstack().reindex_like(closes).fillna(0)
    splits = actions.ratio.prod().unstack().reindex_like(closes).fillna(1)
    returns = (closes + cash) * splits * dollars / (closes * dollars).shift() - 1
    stocks["cap"] = (daily(read("caps.csv"), "instrument", "market_cap") * dollars).iloc[-1]
    return returns.iloc[1:], stocks.dropna(subset=["cap", "sector", "country"]).nlargest(size, "cap")


if __name__ == "__main__":
    for result in measure():
        print(f"{result.work}: {result.figure:.1f}{result.unit} ({result.detail})")

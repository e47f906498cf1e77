"""Both engines against bounds from an independent implementation."""

import json
from pathlib import Path

import numpy as np
import pytest
from markets import COSTS, numbers

import voucher_welfare as vw

CASES = json.loads((Path(__file__).parent / "data" / "reference_bounds.json").read_text())["cases"]
KINDS = {"own_price": vw.OwnPrice, "separable": vw.Separable, "nonseparable": vw.Nonseparable}


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_bounds(case, engine):
    market = vw.Experiment.from_shares(case["tuition"], case["control"], case["treated"], case["voucher"])
    for row in case["bounds"]:
        spec = KINDS[row["spec"]](row["degree"], row["grid"]) if row["degree"] else vw.Nonparametric()
        policy = vw.Voucher(row["amount"] or case["voucher"], row["exclude_up_to"])
        versus = vw.Voucher(case["voucher"]) if row["versus_status_quo"] else None
        result = vw.bounds(market, policy, spec, COSTS, versus, engine=engine)
        expected = [row[name] or [np.nan, np.nan] for name in ("benefit", "cost", "surplus")]
        np.testing.assert_allclose(numbers(result), expected, rtol=0, atol=0.002, err_msg=str(row))
        assert result.is_empty == (row["benefit"] is None)

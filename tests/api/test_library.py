import pytest

import ratecli
from tests.support import report

TARN = "configs/trades/inverse_floater_tarn.yaml"


def test_a_notebook_gets_the_commands_digits(workspace):
    (trade,) = ratecli.load_trades(TARN)
    market = ratecli.load_market("USD", "2003-07-25", "market_data")
    model = ratecli.calibrate("lmm", market)
    words = TARN, "--paths", 1024, "--set", "total=14%"
    assert ratecli.price(trade, market, model, paths=1024, set={"total": "14%"}).pv == float(
        report("price", *words)[0]["pv"]
    )
    delta = ratecli.greeks(trade, paths=1024, set={"total": "14%"}, bump="5bp")[0]
    assert (delta["measure"], delta["value"]) == (
        "delta",
        float(report("greeks", *words, "--bump", "5bp")[0]["value"]),
    )
    assert len(model.fit) == 10 and model.parameters[0]["name"] == "phi"
    with pytest.raises(ratecli.InputError, match="Did you mean paths"):
        ratecli.price(trade, path=5)

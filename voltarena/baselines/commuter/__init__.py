"""Drivers' rules, operators' rules, the planner's optimum and the drivers' equilibrium."""

from typing import Any

import numpy as np

from voltarena.baselines.catalogue import Baselines

PACKAGE = "voltarena.baselines.commuter"


def _deviations(*arguments: Any, **keywords: Any) -> dict[str, tuple[np.ndarray, bool]]:
    from voltarena.baselines.commuter.deviations import deviations

    return deviations(*arguments, **keywords)


BASELINES = Baselines(
    policies={
        "on-arrival": f"{PACKAGE}.drivers:OnArrival",
        "utility": f"{PACKAGE}.drivers:Utility",
        "flat": f"{PACKAGE}.prices:Flat",
        "time-of-use": f"{PACKAGE}.prices:TimeOfUse",
        "occupancy": f"{PACKAGE}.prices:Occupancy",
        "profit-tariff": f"{PACKAGE}.tariff_search:ProfitTariff",
        "welfare-tariff": f"{PACKAGE}.tariff_search:WelfareTariff",
        "equilibrium": f"{PACKAGE}.equilibrium:equilibrium",
        "optimum": f"{PACKAGE}.optimum:optimum",
    },
    main=("random", "on-arrival+flat", "utility+flat", "utility+occupancy", "optimum"),
    rule="utility+occupancy",
    deviations=_deviations,
)

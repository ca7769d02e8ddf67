"""Drivers' rules, operators' rules, the planner's optimum and the drivers' equilibrium."""

from typing import Any

from voltarena.baselines.catalogue import Baselines, Figures, Game

PACKAGE = "voltarena.baselines.commuter"


def _deviations(*arguments: Any, **keywords: Any) -> Figures:
    from voltarena.baselines.commuter.deviations import deviations

    return deviations(*arguments, **keywords)


def _game_figures(*arguments: Any, **keywords: Any) -> Figures:
    from voltarena.baselines.commuter.deviations import game_figures

    return game_figures(*arguments, **keywords)


BASELINES = Baselines(
    policies={
        "on-arrival": f"{PACKAGE}.drivers:OnArrival",
        "utility": f"{PACKAGE}.drivers:Utility",
        "booking": f"{PACKAGE}.booking:Booking",
        "feeder-booking": f"{PACKAGE}.booking:FeederBooking",
        "flat": f"{PACKAGE}.prices:Flat",
        "time-of-use": f"{PACKAGE}.prices:TimeOfUse",
        "occupancy": f"{PACKAGE}.prices:Occupancy",
        "profit-tariff": f"{PACKAGE}.tariff_search:ProfitTariff",
        "welfare-tariff": f"{PACKAGE}.tariff_search:WelfareTariff",
        "locational": f"{PACKAGE}.locational:Locational",
        "mpc": f"{PACKAGE}.mpc:RecedingHorizon",
        "equilibrium": f"{PACKAGE}.equilibrium:equilibrium",
        "optimum": f"{PACKAGE}.optimum:optimum",
    },
    main=("random", "on-arrival+flat", "utility+flat", "utility+occupancy", "tuned", "optimum"),
    rule="utility+occupancy",
    deviations=_deviations,
    tunable=("booking", "utility+occupancy", "utility+time-of-use"),
    also_tunable=lambda scenario: ("feeder-booking",) if scenario.grid.path else (),
    pretrained=lambda scenario: "pretrained-grid" if scenario.grid.path else "pretrained",
    game=Game(_game_figures),
)

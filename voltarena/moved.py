"""Earlier import paths of internal modules that moved whole. They work, with a warning."""

import sys
import warnings
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_EVALUATION = "benchmark datasets evaluate jobs policies reference replays scoring statistics"
_DIAL_A_RIDE = "demand dispatch insertion motion region towns travel"
#: Each old module's new path, both below `voltarena`.
MOVED = {
    **{f"training.{name}": f"evaluation.{name}" for name in _EVALUATION.split()},
    **{f"training.{name}": f"studies.{name}" for name in ("siting", "siting_days")},
    "training.results": "evaluation.folders",
    **{f"envs.dial_a_ride.{n}": f"envs.dial_a_ride.parts.{n}" for n in _DIAL_A_RIDE.split()},
    "envs.dial_a_ride.days": "envs.dial_a_ride.parts.initial_state",
    "envs.dial_a_ride.outlook": "envs.dial_a_ride.parts.forecast",
    "envs.carsharing.system": "envs.carsharing.parts.system",
    "envs.commuter.network": "envs.commuter.parts.network",
}
RENAMED = {"outlook_of": "forecast_of", "Outlook": "Forecast"}


class MovedModules(MetaPathFinder, Loader):
    """Python asks it last, so it costs other imports nothing."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "voltarena" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = import_module(f"voltarena.{MOVED[module.__name__.removeprefix('voltarena.')]}")
        warnings.warn(f"{module.__name__} is now {new.__name__}", DeprecationWarning, stacklevel=2)

        def forward(name: str) -> object:
            return getattr(new, RENAMED.get(name, name))

        vars(module)["__getattr__"] = forward


def keep_old_paths() -> None:
    sys.meta_path.append(MovedModules())

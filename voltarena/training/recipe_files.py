"""From a name or a YAML file, plus changes, to a validated recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voltarena.data.documents import read_yaml
from voltarena.data.validation import validate
from voltarena.envs.loading import merged
from voltarena.envs.registry import CONFIGS
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError, unknown
from voltarena.evaluation.policies import names_code
from voltarena.training.recipe import ALGORITHMS, Recipe, dotted_ranges

RECIPES = CONFIGS / "recipes"


def load_recipe(
    scenario: Scenario, recipe: str | Path | None, changes: Mapping[str, Any]
) -> Recipe:
    """A recipe by name or path, or else the scenario's own, with some settings changed."""
    path: Path | None
    if recipe is not None:
        path = _path_of(str(recipe), Path())
    else:
        plain = (changes.get("observations") or scenario.observations) == "plain"
        usual = [f"{scenario.world}-v1"] if plain else [scenario.name, f"{scenario.world}-paper"]
        path = next((_built_in()[name] for name in usual if name in _built_in()), None)
    return changed_recipe(_read(path, ()) if path else {}, changes, path or "recipe")


def _built_in() -> dict[str, Path]:
    return {path.stem: path for path in RECIPES.glob("*.yaml")}


def _path_of(name: str, folder: Path) -> Path:
    path = _built_in().get(name, folder / name)
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise unknown("recipe", name, _built_in())
    return path


def _read(path: Path, children: tuple[Path, ...]) -> Any:
    """A file's fields, laid over those of the recipe that it `extends`."""
    if path.resolve() in children:
        raise InputError(f"{path}: extends: the file extends itself")
    fields = read_yaml(path)
    if not isinstance(fields, dict) or (parent := fields.pop("extends", None)) is None:
        return fields
    try:
        base = _read(_path_of(str(parent), path.parent), (*children, path.resolve()))
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    return _laid_over(validate(Recipe, base, path).model_dump(), fields)


def _laid_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`merged`, except that `steps` replace `minutes`, and that a range is replaced whole.

    A null range removes it, and `ranges: {}` all of them.
    """
    ranges, others = dict(base["ranges"]), {}
    for key, value in changes.items():
        field, dot, rest = str(key).partition(".")
        if field != "ranges" or not (dot or isinstance(value, Mapping)):
            others[key] = value
        elif value == {} and not dot:
            ranges = {}
        else:
            ranges |= dotted_ranges({rest: value} if dot else value)
    cleared = {"minutes": None} if "steps" in changes else {}
    return merged({**base, **cleared, "ranges": ranges}, others)


def _with_teacher(fields: Mapping[str, Any], teacher: str | None) -> dict[str, Any]:
    """Stages that imitate take this teacher, or with none are left out."""
    stages = fields["stages"] if isinstance(fields["stages"], list | tuple) else ()
    imitate = [at for at in stages if isinstance(at, Mapping) and at.get("algo") == "imitate"]
    if not imitate:
        return dict(fields)
    kept = [{**at, "teacher": teacher} if at in imitate else at for at in stages]
    kept = [at for at in kept if teacher or at.get("algo") != "imitate"]
    return {**fields, "stages": kept, "teacher": teacher if fields["algo"] == "imitate" else None}


def changed_recipe(stored: Any, changes: Mapping[str, Any], origin: object) -> Recipe:
    """A recipe from a file with the user's changes. Only the user may name code to import."""
    first = validate(Recipe, stored, origin)
    named = {
        "teacher": [first.teacher or ""],
        "others": [first.others],
        "baselines": first.baselines,
        "stages": [str(stage.get("teacher") or "") for stage in first.stages],
    }
    for field, policies in named.items():
        given = field in changes or (field == "stages" and "teacher" in changes)
        if not given and any(map(names_code, policies)):
            raise InputError(f"{origin}: {field}: a file may not name code; give it as an option")
    changes = dict(changes)
    if changes.get("algo") == "ppo":
        changes["algo"] = "ippo"
    if changes.get("algo", "ippo") not in ALGORITHMS:
        raise unknown("algo", str(changes["algo"]), ALGORITHMS)
    if "steps" in changes and changes.get("minutes") is not None:
        raise InputError("give a budget in steps or in minutes, not both")
    fields = _laid_over(first.model_dump(), changes)
    if "teacher" in changes:
        fields = _with_teacher(fields, changes["teacher"])
    return validate(Recipe, fields, "recipe")

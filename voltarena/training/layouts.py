"""From a recipe and a world's roles to the shape of each network, and the features it ignores."""

from collections.abc import Collection
from fnmatch import filter as matching

from voltarena.agents.checkpoint import Layout
from voltarena.envs.episodes import Episodes
from voltarena.errors import InputError, unknown
from voltarena.training.recipe import Recipe


def layouts_of(recipe: Recipe, probe: Episodes) -> dict[str, Layout]:
    """For each role that learns. `probe` has been reset."""
    frozen = [role for stage in recipe.chain() for role in stage.recipe.frozen]
    for name in {*recipe.roles} - probe.roles.keys() | {*frozen} - probe.world.roles.keys():
        raise unknown("role", name, probe.roles)
    layouts = {}
    for name in recipe.roles or probe.roles:
        role, settings = probe.roles[name], recipe.learning(name)
        competes = bool(role.action_features) and probe.claims(name) is not None
        layouts[name] = Layout(
            features=tuple(role.features),
            actions=tuple(role.actions),
            action_features=tuple(role.action_features),
            hidden=settings.hidden,
            scorer=settings.scorer,
            by_features=settings.by_features and bool(role.action_features),
            attention=settings.attention and competes,
            crowd_scores=role.crowd_scores * (settings.matching and competes),
        )
    for field in ("attention", "matching"):
        asked = [name for name in layouts if getattr(recipe.learning(name), field)]
        if asked and not any(layouts[name].is_central for name in asked):
            raise InputError(
                f"recipe: {field}: the actions of {' and '.join(asked)} claim no places with "
                f"{probe.scenario.observations} observations; plain ones do, in the built-in worlds"
            )
    return layouts


def check_fits_stages(recipe: Recipe, layouts: dict[str, Layout], scenarios: int) -> None:
    for stage, _, _ in recipe.chain():
        if stage.algo == "mappo" and (scenarios > 1 or recipe.ranges):
            raise InputError("recipe: algo: `mappo`'s global state fits one scenario; use `ippo`")
        learning = layouts.keys() - set(stage.frozen)
        if not learning:
            raise InputError(f"recipe: frozen: no role is left to learn by {stage.algo}")
        if stage.algo == "td" and any(layouts[name].attention for name in learning):
            raise InputError(
                "recipe: attention: `td` learns from one action at a time, so it cannot train it"
            )


def ignored_features(patterns: Collection[str], probe: Episodes) -> set[str]:
    roles = probe.world.roles.values()
    features = [name for role in roles for name in (*role.features, *role.action_features)]
    for pattern in patterns:
        if not matching(features, pattern):
            raise unknown("feature", pattern, features)
    return {name for pattern in patterns for name in matching(features, pattern)}

"""`voltarena list`."""

from typing import Any

from voltarena.cli.options import JsonOption, emit


def list_(as_json: JsonOption = False) -> None:
    """List the scenarios, and each world's policies."""
    from voltarena.envs.loading import load_scenario
    from voltarena.envs.registry import SCENARIOS, WORLDS
    from voltarena.evaluation.policies import policy_names

    scenarios = {name: load_scenario(name) for name in SCENARIOS}
    document: dict[str, Any] = {
        "scenarios": {
            name: {
                "world": scenario.world,
                "id": f"voltarena/{name}-v{scenario.version}",
                "description": scenario.description,
            }
            for name, scenario in scenarios.items()
        },
        "policies": {world: policy_names(world) for world in WORLDS},
    }

    def show() -> str:
        width = max(map(len, scenarios)) + 2
        lines = []
        for world, policies in document["policies"].items():
            lines.append(world)
            for name, scenario in scenarios.items():
                if scenario.world == world:
                    lines.append(f"  {name:{width}}{scenario.description}")
            lines += [f"  policies: {', '.join(policies)}", ""]
        return "\n".join(lines[:-1])

    emit(document, as_json, show)

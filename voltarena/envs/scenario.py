"""What every world's scenario has in common."""

from typing import Any, Literal

from pydantic import Field

from voltarena.data.validation import Settings

SCENARIO_FORMAT = 1
#: The sets of observations and actions that a world can offer.
Observations = Literal["v0", "plain"]
Rewards = Literal["individual", "team", "credit"]


class Scenario(Settings):
    """Validated configuration. With a seed it yields one episode's instance.

    Each world subclasses it. Give every field a `description`: the docs' tables and the comments
    that `voltarena init` writes come from it. A field called `file`, at any depth, is a path,
    relative to the scenario file that names it.
    """

    format: int = Field(
        default=SCENARIO_FORMAT, ge=1, le=SCENARIO_FORMAT, description="Version of this file format"
    )
    world: str = Field(description="The world that this scenario configures")
    name: str = Field(default="", description="Shown in results; by default the file's name")
    description: str = Field(default="", description="One line on what the scenario is for")
    version: int = Field(default=0, ge=0, description="Version of its dynamics")
    rewards: Rewards = Field(
        default="individual",
        description="Each agent earns its own money (individual), the whole return (team), or the "
        "shaped reward that `train` learns from (credit)",
    )
    observations: Observations = Field(
        default="v0",
        description="What agents observe and choose from: `v0` as in the -v0 ids, with a planner's "
        "hints in two worlds, or `plain` as in the -v1 ids, with facts alone",
    )

    @property
    def uses_files(self) -> bool:
        """Whether one of its blocks names a user's file."""
        return any(getattr(block, "file", None) for _, block in self)

    def changed_fields(self) -> dict[str, Any]:
        """The fields that affect play and differ from their defaults.

        A hash of these outlives the addition of a field.
        """
        return self.model_dump(exclude=LABEL_FIELDS, exclude_defaults=True)


#: Fields that label a scenario or its agents' view, and change neither instances nor returns.
LABEL_FIELDS = {"format", "name", "description", "rewards", "observations"}

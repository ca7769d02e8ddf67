"""Frozen settings models, and their errors in plain words."""

import typing
from collections.abc import Container, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from voltarena.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)
MAX_ERRORS_SHOWN = 5


class Settings(BaseModel):
    """Read-only, validated configuration that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or fields.keys() <= cls.model_fields.keys():
            return fields
        return with_plain_keys(fields, cls.model_fields)


def plain_key(key: Any) -> str:
    """A field's name as code spells it: `Battery kWh` becomes `battery_kwh`."""
    return str(key).strip().lower().replace(" ", "_").replace("-", "_")


def with_plain_keys(fields: Mapping[str, Any], names: Container[str]) -> dict[str, Any]:
    """The same fields, with any that spell one of `names` another way renamed to it."""
    renamed = {}
    for key, value in fields.items():
        name = plain_key(key)
        renamed[name if name in names and name not in fields and name not in renamed else key] = (
            value
        )
    return renamed


def validate(model: type[Model], document: Any, origin: object) -> Model:
    """Build `model`, or raise an `InputError` that names `origin`, each field and its cause."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    # Pydantic also calls a list too short when its items are there, but faulty.
    holders = {error["loc"][:n] for error in errors for n in range(len(error["loc"]))}
    causes = [
        _explain(model, error)
        for error in errors
        if not (error["type"] == "too_short" and error["loc"] in holders)
    ]
    if len(causes) > MAX_ERRORS_SHOWN:
        causes[MAX_ERRORS_SHOWN:] = [f"and {len(causes) - MAX_ERRORS_SHOWN} more"]
    raise InputError(f"{origin}: " + "\n  ".join(causes))


def field_names(model: type[BaseModel], prefix: str = "") -> list[str]:
    """Every dotted field name of `model` and of the models inside it."""
    names = []
    for name, field in model.model_fields.items():
        names.append(prefix + name)
        for inner in _models_in(field.annotation):
            names += field_names(inner, f"{prefix}{name}.")
    return names


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in typing.get_args(annotation) for model in _models_in(part)]


def _explain(model: type[BaseModel], error: Any) -> str:
    field = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        return str(unknown("field", field, field_names(model)))
    cause = error["msg"].removeprefix("Value error, ")
    if error["type"] != "value_error" and isinstance(error["input"], int | float | str):
        cause += f" (got {error['input']!r:.60})"
    return f"{field}: {cause}" if field else cause

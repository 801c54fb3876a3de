"""Which tables and keys a kind of scenario has, read off its classes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

Key = tuple[str, ...]
NAME = "NAME"  # stands for a name of the user's own, as in [prey.NAME]


@dataclass(frozen=True)
class Shape:
    """A table of `model`'s keys or, if `named`, any number of them under names of the user's."""

    model: type[BaseModel]
    named: bool = False

    @property
    def fields(self) -> dict[str, FieldInfo]:
        return _fields(self.model)

    @property
    def required(self) -> set[str]:
        return {key for key, field in self.fields.items() if field.is_required()}

    @property
    def free_tables(self) -> list[str]:
        """The tables that take any key, such as one of parameters."""
        return [key for key in self.fields if self.holds_table(key) and not self.below(key)]

    def holds_table(self, key: str) -> bool:
        annotation = self.fields[key].annotation
        kinds = (get_origin(kind) for kind in (annotation, *get_args(annotation)[:1]))
        return bool(self.below(key)) or any(kind in (dict, Mapping) for kind in kinds)

    def accepts(self, key: str, value: Any) -> bool:
        try:
            TypeAdapter(self.fields[key].rebuild_annotation()).validate_python(value)
        except ValidationError:
            return False
        return True

    def below(self, key: str) -> "Shape | None":
        """The shape of what `key` holds; `None` for a value, or a table that takes any key."""
        if self.named:
            return Shape(self.model)
        return _shape(self.fields[key].annotation) if key in self.fields else None


def tables(shape: Shape, data: Any, path: Key = ()) -> Iterator[tuple[Key, Shape]]:
    """Every table that `data` has or could have. One that it could add by name ends in NAME."""
    held = data if isinstance(data, Mapping) else {}
    if shape.named:
        keys = [*(key for key in held if isinstance(held[key], Mapping) and key != NAME), NAME]
    else:
        yield path, shape
        keys = [] if path[-1:] == (NAME,) and not held else list(shape.fields)
    for key in keys:
        if below := shape.below(key):
            yield from tables(below, held.get(key), (*path, key))


def at(data: Any, key: Key) -> Any:
    """What `data` holds at `key`, or `None`."""
    for part in key:
        data = data.get(part) if isinstance(data, Mapping) else None
    return data


def field_at(shape: Shape | None, key: Key) -> FieldInfo | None:
    for part in key[:-1]:
        shape = shape.below(part) if shape else None
    return shape.fields.get(key[-1]) if shape and not shape.named else None


@cache
def _fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _shape(annotation: Any) -> Shape | None:
    origin = get_origin(annotation)
    if origin is None:
        is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return Shape(annotation) if is_table else None
    if origin in (list, tuple):
        return None
    inner = next(filter(None, map(_shape, get_args(annotation))), None)
    return Shape(inner.model, named=True) if inner and origin in (dict, Mapping) else inner

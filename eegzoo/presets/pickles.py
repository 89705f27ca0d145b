"""Reading a pickle as data. Nothing that it names is imported or called."""

from __future__ import annotations

import pickletools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, Any

_MOST_STEPS = 2_000_000
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_EMPTIES = {"EMPTY_LIST": list, "EMPTY_SET": list, "EMPTY_DICT": dict, "EMPTY_TUPLE": tuple}
_LITERALS = ("INT", "LONG", "FLOAT", "STRING", "UNICODE", "BYTE")


@dataclass(eq=False, repr=False)
class Made:
    """What the pickle would have made by calling `name`, or without `args` that function or class itself.

    `items` and `state` are what it would then have put into the object. A reference to something outside
    the pickle has the name "persistent".
    """

    name: str
    args: Any = None
    items: dict[Any, Any] = field(default_factory=dict)
    state: Any = None


def read(file: IO[bytes], built: Callable[[Made], None] = lambda made: None) -> Any:
    """Return the next pickle of a file as plain values and `Made`s, or raise a `ValueError`.

    `built` is called for each object that has just got its state, and may read on in the file.
    """
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[int, Any] = {}

    def marked() -> list[Any]:
        values, stack[marks[-1] :] = stack[marks[-1] :], []
        marks.pop()
        return values

    def last(count: int) -> list[Any]:
        return [stack.pop() for _ in range(count)][::-1]

    try:
        for step, (code, argument, _) in enumerate(pickletools.genops(file)):
            if step > _MOST_STEPS:
                raise ValueError("it holds too many objects")
            match name := code.name:
                case "PROTO" | "FRAME" | "STOP":
                    pass
                case "MARK":
                    marks.append(len(stack))
                case "POP" | "POP_MARK":
                    last(1) if name == "POP" else marked()
                case "PUT" | "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                    memo[len(memo) if name == "MEMOIZE" else int(argument or 0)] = stack[-1]
                case "GET" | "BINGET" | "LONG_BINGET":
                    stack.append(memo[int(argument or 0)])
                case "TUPLE" | "FROZENSET" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                    stack.append(tuple(last(int(name[-1])) if name[-1].isdigit() else marked()))
                case "APPEND" | "APPENDS" | "ADDITEMS":
                    values = last(1) if name == "APPEND" else marked()
                    if not isinstance(stack[-1], Made):
                        stack[-1].extend(values)
                case "SETITEM" | "SETITEMS":
                    values = last(2) if name == "SETITEM" else marked()
                    pairs = zip(values[::2], values[1::2], strict=True)
                    target = stack[-1].items if isinstance(stack[-1], Made) else stack[-1]
                    # Only plain keys are kept, since hashing nested ones can take for ever.
                    target.update((key, value) for key, value in pairs if isinstance(key, str | int))
                case "GLOBAL" | "STACK_GLOBAL":
                    stack.append(Made(".".join(str(argument).split() if argument else last(2))))
                case "REDUCE" | "NEWOBJ" | "NEWOBJ_EX":
                    maker, args, *_ = last(3 if name == "NEWOBJ_EX" else 2)
                    stack.append(Made(maker.name, args))
                case "BINPERSID":
                    stack.append(Made("persistent", stack.pop()))
                case "BUILD":
                    state = stack.pop()
                    stack[-1].state = state
                    built(stack[-1])
                case _ if name in _CONSTANTS:
                    stack.append(_CONSTANTS[name])
                case _ if name in _EMPTIES:
                    stack.append(_EMPTIES[name]())
                case _ if any(kind in name for kind in _LITERALS):
                    stack.append(argument)
                case _:
                    raise ValueError(f"it has the instruction {name}")
        return stack.pop()
    except (LookupError, TypeError, AttributeError, OverflowError, MemoryError) as error:
        raise ValueError(f"its pickle is damaged: {type(error).__name__}") from error


def entries(value: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the keys and values of a dict, or of an object's attributes."""
    for part in (value.items, value.state) if isinstance(value, Made) else (value,):
        if isinstance(part, dict):
            yield from part.items()

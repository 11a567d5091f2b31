"""A sweep's `simulator`: someone else's code, which runs as the engine `external`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, GetJsonSchemaHandler, WithJsonSchema

from wfrecomb.config.fields import Section, Several, real
from wfrecomb.errors import InputError
from wfrecomb.external.pool import Pool
from wfrecomb.external.program import Program
from wfrecomb.fingerprints import fingerprint

_WORD = {"type": ["string", "number"]}
Word = Annotated[
    str,
    BeforeValidator(lambda word: str(word) if type(word) in (int, float) else word),
    WithJsonSchema(_WORD),
]


class Simulator(Section):
    run: Several[Word]
    """A function, as in mine.py:simulate, or a program and its arguments."""
    python: str | None = None
    """The interpreter or environment that runs the function. By default, ours."""
    timeout: Annotated[float, real(0.01, 1e7)] = 600.0
    """Seconds for one call."""
    files: Several[str] | None = None
    """More files whose change reruns it."""

    def pool(self, folder: Path) -> Pool:
        """Nothing is started yet."""
        program = Program.of(self.run, self.python, folder)
        more = tuple(program.folder / name for name in self.files or ())
        program = replace(program, files=program.files + more)
        try:
            checksums = program.checksums()
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
        key = fingerprint(program.name, self.python, checksums)
        return Pool(program, self.timeout, checksums, key)


class _OrRunAlone:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [{"type": "string"}, {"type": "array", "items": _WORD}, handler(schema)]}


SimulatorOrRun = Annotated[
    Simulator,
    BeforeValidator(lambda value: {"run": value} if isinstance(value, str | list) else value),
    _OrRunAlone(),
]

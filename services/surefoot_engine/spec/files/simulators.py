"""The operator's file of simulators: `name: definition`."""

from pathlib import Path

from pydantic import RootModel

from surefoot_engine.spec.files.document import read_document
from surefoot_engine.spec.files.job import located, placed
from surefoot_engine.spec.simulator import Name, Simulator
from surefoot_engine.spec.validation import validated
from surefoot_methods.errors import InvalidJob, invalid


def read_simulators(path: Path, setting: str = "SUREFOOT_SIMULATORS") -> dict[str, Simulator]:
    try:
        document = read_document(path)
        with located(document):
            definitions = validated(RootModel[dict[Name, Simulator]], document.data or {}).root
    except InvalidJob as error:
        raise invalid(setting, f"in {path}: {error}") from None
    return {name: placed(simulator, path.absolute().parent) for name, simulator in definitions.items()}

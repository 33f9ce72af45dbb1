"""Sends users' models to the workers."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType

import cloudpickle

from faultbed.analysis.estimators.custom import Estimator
from faultbed.analysis.models.files import ModelFiles
from faultbed.study.user_code.origins import folder_of, own_folder
from faultbed.support.errors import InputError


def pickled(value: object, estimators: Iterable[Estimator], files: ModelFiles) -> bytes:
    """With the code of the modules that lie beside a model's own, which a worker may lack."""
    folders = {folder_of(each.function) for each in estimators} - {None}
    folders |= {(files.folder / name).absolute().parent for name in files.sources}
    modules = [each for each in list(sys.modules.values()) if own_folder(each) in folders]
    with contextlib.suppress(Exception), _by_value(modules):
        return bytes(cloudpickle.dumps(value))
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"study.models: a model cannot be sent to the workers: {error}.\n"
            "Open files and connections inside its function, or pass --workers 1."
        ) from None


@contextlib.contextmanager
def _by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for module in set(modules):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield

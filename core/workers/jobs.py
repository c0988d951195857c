"""A job on its way to a worker, and its reply on the way back."""

import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

from quayplan.errors import InputError, SolverError
from quayplan.extension.config import Config
from quayplan.files import disk
from quayplan.milp.process.pickling import dumps, importable
from quayplan.milp.solution import Usage
from quayplan.solving.run import OutOfTime, Run


def pack(function: Callable[[Any, Run], Any], job: object, run: Run) -> bytes:
    try:
        return _dumps((function, job, run.config, run.remaining))
    except (pickle.PicklingError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the work cannot be sent to a worker ({error}); keep open files, locks and "
            "connections out of plugin objects, or run with one thread and no cluster"
        ) from error


def perform(payload: bytes, stop: threading.Event) -> bytes:
    """Do a job, in a worker. Whatever happens goes into the reply."""
    began, run = time.monotonic(), None
    try:
        function, job, config, seconds = pickle.loads(payload)
        run = Run.start(config, stop=stop).lasting(seconds - (time.monotonic() - began))
        return _dumps(([function(job, run)], None, run.warnings, run.usage))
    except OutOfTime:
        return _dumps(([], None, run.warnings if run else (), run.usage if run else Usage()))
    except ImportError as error:
        remedy = "install the same packages and plugins on every worker"
        return _dumps(([], SolverError(f"a worker failed: {error}; {remedy}"), (), Usage()))
    except Exception as error:
        return _dumps(([], _sendable(error), (), Usage()))


def unpack(reply: bytes, run: Run) -> list[Any]:
    """The job's answer, or nothing if it ran out of time. Its error is raised."""
    answers, error, warnings, usage = pickle.loads(reply)
    if error is not None:
        raise error
    run.count(usage)
    for warning in warnings:
        run.warn(warning)
    return list(answers)


def _sendable(error: Exception) -> Exception:
    error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        pickle.loads(_dumps(error))
    except Exception:
        return SolverError(f"a job failed with {type(error).__name__}: {error}")
    return error


def _dumps(value: object) -> bytes:
    return dumps(value, _installed, {Config: _reduce_config})


def _installed(module: ModuleType) -> bool:
    """Whether another machine can be expected to have it, unlike a file beside a script."""
    top = module.__name__.partition(".")[0]
    if top in sys.stdlib_module_names or hasattr(sys.modules.get(top), "__path__"):
        return importable(module)
    file = Path(getattr(module, "__file__", None) or "")
    return file.suffix not in ("", ".py") or file.parent.name in ("site-packages", "dist-packages")


def _reduce_config(config: Config) -> Any:
    """A worker may see other files than we do, so the text of plugin files goes along."""
    texts = {
        target: config.plugin_texts.get(target) or disk.read_bytes(config.path(target))
        for target in config.load
        if target.endswith(".py")
    }
    return _restore_config, (attrs.asdict(config, recurse=False) | {"plugin_texts": texts},)


def _restore_config(values: dict[str, Any]) -> Config:
    return Config(**values)

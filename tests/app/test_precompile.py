"""The workloads reach every kernel, so that an installation comes with them all."""

import importlib
import json
import subprocess
import sys

from edpc.support.kernels import Compiled, Kernel
from edpc.support.kernels.fingerprint import _own_part
from tests.paths import modules

RUN_THE_WORKLOADS = """
import json, sys
from edpc.precompile.shipping import kernels_used_by, workloads
from edpc.support.kernels import Kernel, store
for workload in workloads():
    kernels_used_by(workload)
assert not store._announce_fallback.cache_info().currsize, "a kernel cannot be stored: does a subkernel allocate?"
values = [value for module in list(sys.modules.values()) for value in getattr(module, "__dict__", {}).values()]
called = [each for each in values if type(each) is Kernel and each._entry_points]
print(json.dumps([f"{each.__module__}.{each.__name__}" for each in called]))
"""


def test_every_kernel_is_called_by_a_workload_or_by_another_kernel():
    with_kernels = [
        name for name, path in modules().items() if "edpc.support.kernels import" in path.read_text("utf-8")
    ]
    values = [value for name in with_kernels for value in vars(importlib.import_module(name)).values()]
    compiled = {value for value in values if isinstance(value, Compiled)}
    inner = {callee for each in compiled for callee in _own_part(each.py_func)[1]}
    outer = [each for each in compiled if isinstance(each, Kernel) and each.py_func not in inner]
    called = json.loads(subprocess.check_output([sys.executable, "-c", RUN_THE_WORKLOADS]))
    assert outer
    missed = {f"{each.__module__}.{each.__name__}" for each in outer} - set(called)
    assert not missed, "add a command that calls each to app/precompile/workloads.py"

import json
import os
import subprocess
import sys

PROGRAM = """
import json, sys
from numba.core.dispatcher import Dispatcher
import esnrun.api
from esnrun.runner.compile import announcing, warm_up
import logging; logging.basicConfig(level=logging.INFO)
with announcing():
    warm_up(False)
kernels = {
    name: [sum(k.stats.cache_hits.values()), sum(k.stats.cache_misses.values())]
    for module_name, module in list(sys.modules.items()) if module_name.startswith("esnrun.kernels.")
    for name, k in vars(module).items() if isinstance(k, Dispatcher) and k.__qualname__ != k.__name__
}
print(json.dumps(kernels))
"""


def test_the_warm_up_compiles_every_kernel_once_and_says_so_only_then(tmp_path):
    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, check=True
        )
        return json.loads(done.stdout), done.stderr.count("Compiling")

    (cold, announced), (warm, announced_again) = start(), start()
    assert len(cold) >= 10
    assert {tuple(counts) for counts in cold.values()} == {(0, 1)}
    assert {tuple(counts) for counts in warm.values()} == {(1, 0)}
    assert (announced, announced_again) == (1, 0)

"""Each part states the keys that it leaves unused, and they are reported as errors or as warnings."""

import numpy as np
import pytest
from commands import write

from esnrun.config.load import load_config
from esnrun.errors import InputError
from esnrun.runner.plan import make_plan

pytestmark = pytest.mark.usefixtures("empty_folder")

FILE = {"path": "train.txt"}
TWO_FILES = {"path": "train.txt", "test_path": "test.txt", "test_follows": False}


@pytest.mark.parametrize(
    "blocks, warning",
    [
        (
            {"data": {"source": "narma"}, "task": {"train": 100, "test": 20, "holdout": "ends"}},
            "task.holdout has no effect: a generator makes one sequence.",
        ),
        ({"data": FILE | {"test_follows": True}}, "data.test_follows has no effect: there is no data.test_path."),
        ({"data": FILE, "task": {"lag_step": 2}}, "task.lag_step has no effect: task.lags is 1."),
        (
            {"data": TWO_FILES, "task": {"train": 0.5}},
            "task.train has no effect: with a test file, any fraction takes the whole training file.",
        ),
        (
            {"data": FILE, "reservoir": {"units": 10, "inter_scaling": 0.3}},
            "reservoir.inter_scaling has no effect: there is only one layer.",
        ),
    ],
)
def test_a_key_that_values_or_data_leave_unused_gives_a_warning(blocks, warning):
    for name in ("train.txt", "test.txt"):
        write("\n".join(map(str, np.sin(0.3 * np.arange(120)))), name)
    plan = make_plan(load_config({"reservoir": {"units": 10}} | blocks))
    assert [text for text in plan.warnings if "has no effect" in text] == [warning]


def test_a_key_that_the_part_of_another_block_never_uses_is_an_error():
    config = {"data": {"source": "laser"}, "reservoir": {"feedback_scaling": 0.5}}
    with pytest.raises(InputError, match=r"has no effect with task\.kind predict\. Remove it, or choose generate\."):
        load_config(config)
    config["task"] = {"kind": "generate"}
    assert load_config(config).configurations[0].value("reservoir.feedback_scaling") == 0.5

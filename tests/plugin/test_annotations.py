"""Keys whose annotations are deferred by `from __future__ import annotations`."""

import pytest
from commands import SMALL, esnrun, rows, run, write

import esnrun as library

HEAD = """\
from __future__ import annotations
from typing import TYPE_CHECKING, Literal
from esnrun import plugin
if TYPE_CHECKING:
    from collections.abc import Sequence
    from elsewhere import Gain
Side = Literal["over", "under"]
class Rule:
    sign = {"over": 1, "under": -1}
"""


def test_a_type_may_be_imported_for_type_checkers_only():
    metric = "@plugin.metric\ndef total(targets, terms: Sequence[int] = (0,), gain: Gain = 1.0):\n"
    write(HEAD + metric + "    return gain * sum(terms)", "mine.py")
    config = SMALL + "trials: 1\nplugins: mine.py\nmetrics: [{total: {terms: [2, 3], gain: 0.5}}]"
    run(write(config), "--jobs", 1)
    assert float(rows("out/trials.csv")[0]["total"]) == 2.5
    assert "terms" in esnrun("check", write(config.replace("[2, 3]", "[two]")), status=2).stderr


@pytest.mark.parametrize("value", ["Rule.sign[side]", "1 if side == 'over' else -1"], ids=["pickled", "as source"])
def test_the_copy_of_a_programs_plugin_keeps_its_types(value):
    text = HEAD + f"@plugin.metric\ndef sign(targets, side: Side = 'over'):\n    return {value}"
    exec(compile(text, write(text, "script.py"), "exec"), {"__name__": "__main__"})
    library.run(write(SMALL + "trials: 1\nmetrics: [{sign: {side: under}}]"), out="out", jobs=1, plots=False)
    run("out/config.yaml", "--jobs", 1, out="again")
    assert float(rows("again/trials.csv")[0]["sign"]) == -1
    wrong = write(SMALL + "plugins: out/plugins/program.py\nmetrics: [{sign: {side: left}}]")
    assert "over" in esnrun("check", wrong, status=2).stderr

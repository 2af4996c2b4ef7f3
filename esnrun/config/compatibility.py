"""Combinations of settings that are each valid, and cannot work together."""

import numpy as np

from esnrun.data.series import NUMBERS
from esnrun.data.source import Generated
from esnrun.errors import SettingError
from esnrun.network.draw import ReadoutSettings
from esnrun.network.topologies.base import Topology
from esnrun.tasks.experiment import Experiment
from esnrun.tasks.problem import Problem
from esnrun.tasks.rows import Rows
from esnrun.trainers import TRAINERS
from esnrun.trainers.online import Online
from esnrun.trainers.pso_reservoir import PsoReservoir
from esnrun.trainers.psoesn import Psoesn


def check_settings(experiment: Experiment) -> None:
    """What the settings alone decide."""
    task, reservoir, readout, trainer = (experiment.task, experiment.reservoir, experiment.readout, experiment.trainer)
    if task.kind not in trainer.kinds:
        others = ", ".join(name for name, part in TRAINERS.items() if task.kind in part.kinds)
        problem = f"{trainer.method} needs task.kind {' or '.join(trainer.kinds)}, not {task.kind}"
        raise SettingError("trainer.method", f"{problem}. Change the kind, or choose from: {others}.")
    if task.aim != NUMBERS and isinstance(experiment.data, Generated):
        raise SettingError("task.kind", f"{task.kind} needs labelled sequences, and {experiment.data.source} has none.")
    if task.train < 1 and task.test and task.test < 1 and task.train + task.test > 1 + 1e-9:
        raise SettingError("task.test", f"and task.train add up to {task.train + task.test:g} of the rows. Lower one.")
    if readout.activation == "tanh" and not trainer.squashes:
        raise SettingError("readout.activation", f"{trainer.method} trains a linear readout only. Remove it.")
    if isinstance(trainer, Online) and trainer.adapt and task.reach > 1:
        problem = f"would learn from targets that lie {task.reach} steps in the future"
        raise SettingError("trainer.adapt", f"{problem}. Use task.horizon 1, or remove it.")
    if trainer.needs_weights and not isinstance(reservoir, Topology):
        problem = f"needs the weights of an echo state network, and {reservoir.topology} is a reservoir of another kind"
        raise SettingError(trainer.needs_weights, f"{problem}. Use plain ridge or pinv, or a trainer of your own.")
    hears = not isinstance(reservoir, Topology) or reservoir.feedback_scaling
    if task.kind == "generate" and not (hears and _reads_states(readout)):
        key = "readout.features" if hears else "reservoir.feedback_scaling"
        raise SettingError(key, "leaves the loop of `generate` open. It needs feedback, and states in the readout.")
    if isinstance(trainer, PsoReservoir) and trainer.weights > reservoir.link_count():
        raise SettingError("trainer.weights", f"is more than the {reservoir.link_count()} weights of W. Lower it.")
    if isinstance(trainer, Psoesn) and "states" not in readout.features:
        raise SettingError("readout.features", "needs `states` for psoesn, whose stability measure rests on them.")


def _reads_states(readout: ReadoutSettings) -> bool:
    return bool({"states", "squares"} & set(readout.features))


def check_problem(experiment: Experiment, problem: Problem) -> None:
    """What also depends on the data."""
    reservoir, trainer, width = experiment.reservoir, experiment.trainer, problem.encoding.width
    scalings = len(reservoir.input_scaling) if isinstance(reservoir, Topology) else 1
    if not trainer.takes_weights and len(np.unique(problem.answers.weights[problem.answers.weights > 0])) > 1:
        remedy = "Give it a parameter `weights`, or remove data.weights and task.class_weights."
        raise SettingError("trainer.method", f"{trainer.method} takes no weights, and the rows have some. {remedy}")
    if scalings not in (1, width):
        problem_text = f"has {scalings} values for {width} inputs, counting lags and a constant input"
        raise SettingError("reservoir.input_scaling", f"{problem_text}. Give one, or one for each.")
    if trainer.method == "last_value" and isinstance(problem, Rows) and not problem.echoes:
        raise SettingError("trainer.method", "last_value needs each target among data.inputs. Add them there.")
    if trainer.validates:
        problem.folds()

"""What a network is asked to do, and how it is scored."""

from esnrun.settings import Registry
from esnrun.tasks.base import Task
from esnrun.tasks.classify import Classify
from esnrun.tasks.generate import Generate
from esnrun.tasks.label import Label
from esnrun.tasks.predict import Predict
from esnrun.tasks.regress import Regress

TASKS: Registry[Task] = Registry("kind", Predict, Generate, Classify, Label, Regress)

"""The registry of the built-in data sources, by their names in `data.source`."""

from esnrun.data.file import File
from esnrun.data.generators.channel import Channel
from esnrun.data.generators.henon import Henon
from esnrun.data.generators.lorenz import Lorenz
from esnrun.data.generators.mackey_glass import MackeyGlass
from esnrun.data.generators.mso import Mso
from esnrun.data.generators.narma import Narma
from esnrun.data.generators.rossler import Rossler
from esnrun.data.generators.uniform import Uniform
from esnrun.data.recorded import JapaneseVowels, Laser, Traffic
from esnrun.data.source import Source
from esnrun.settings import Registry

SOURCES: Registry[Source] = Registry(
    "source", File, Mso, MackeyGlass, Narma, Lorenz, Rossler, Henon, Channel, Uniform, Laser, Traffic, JapaneseVowels
)

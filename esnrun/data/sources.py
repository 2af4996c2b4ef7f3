"""The registry of sources."""

from esnrun.data.channel import Channel
from esnrun.data.file import File
from esnrun.data.henon import Henon
from esnrun.data.lorenz import Lorenz
from esnrun.data.mackey_glass import MackeyGlass
from esnrun.data.mso import Mso
from esnrun.data.narma import Narma
from esnrun.data.rossler import Rossler
from esnrun.data.sets import JapaneseVowels, Laser, Traffic
from esnrun.data.source import Source
from esnrun.data.uniform import Uniform
from esnrun.settings import Registry

SOURCES: Registry[Source] = Registry(
    "source", File, Mso, MackeyGlass, Narma, Lorenz, Rossler, Henon, Channel, Uniform, Laser, Traffic, JapaneseVowels
)

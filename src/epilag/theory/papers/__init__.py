"""One file for each paper, to be read beside it: its family of systems, its hypotheses, its results and its bounds.

Start with `liu_zhang`, which is the shortest. `constant_population` is what it shares with `enatsu`. `recognition`
finds the papers that cover each point, and asks `constant_total` about a model that is spelled with its total.
"""

from epilag.theory.families.family import Family
from epilag.theory.papers.enatsu import Enatsu
from epilag.theory.papers.liu_zhang import LiuZhang
from epilag.theory.papers.mccluskey import McCluskey
from epilag.theory.papers.raji_allah import RajiAllah
from epilag.theory.papers.song import Song

PAPERS: tuple[type[Family], ...] = (Enatsu, Song, LiuZhang, McCluskey, RajiAllah)

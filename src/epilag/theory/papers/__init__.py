"""One file a paper: its family of systems, its hypotheses, its results and its bounds."""

from epilag.theory.families.family import Family
from epilag.theory.papers.enatsu import Enatsu
from epilag.theory.papers.liu_zhang import LiuZhang
from epilag.theory.papers.mccluskey import McCluskey
from epilag.theory.papers.raji_allah import RajiAllah
from epilag.theory.papers.song import Song

PAPERS: tuple[type[Family], ...] = (Enatsu, Song, LiuZhang, McCluskey, RajiAllah)

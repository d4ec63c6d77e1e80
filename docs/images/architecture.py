"""Draws architecture.png: python docs/images/architecture.py"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

MACHINERY, USE_CASE, USERS, INK = "#dbe9f6", "#e2f0d9", "#fde9c9", "#222222"
WIDTH, HEIGHT = 2.3, 0.85

figure = Figure(figsize=(10.4, 4.7), dpi=110)
ax = figure.add_axes((0, 0, 1, 1), xlim=(-0.3, 12.1), ylim=(-0.1, 5.5))
ax.set_axis_off()


def box(x, y, title, words, colour):
    corner = (x - WIDTH / 2, y - HEIGHT / 2)
    ax.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, "round,pad=0.04", fc=colour, ec=INK, lw=0.8))
    ax.text(x, y + 0.17, title, ha="center", va="center", size=10.5, weight="bold")
    ax.text(x, y - 0.19, words, ha="center", va="center", size=9)


def arrow(start, end, words):
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": INK, "lw": 1.1})
    x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    place = {"ha": "center", "va": "bottom"} if start[1] == end[1] else {"va": "center"}
    shift = (0, 0.06) if start[1] == end[1] else (0.1, 0)
    ax.text(x + shift[0], y + shift[1], words, size=8.5, style="italic", **place)


LEFT, MIDDLE, RIGHT = 1.2, 5.9, 10.6
TOP, CENTRE, BOTTOM = 4.85, 3.1, 1.35
box(LEFT, TOP, "solve, Study", "run one search, or many", MACHINERY)
box(MIDDLE, TOP, "Result", "the plans that hold", MACHINERY)
box(RIGHT, TOP, "Plan", "verifies its export", USE_CASE)
box(LEFT, CENTRE, "Algorithm", "ours, or any of pymoo's", MACHINERY)
box(MIDDLE, CENTRE, "Objective, Constraint", "built in, or your own", USERS)
box(RIGHT, CENTRE, "Model", "simulates and exports", USE_CASE)
box(LEFT, BOTTOM, "WaterProblem", "pymoo's X, F and G", MACHINERY)
box(MIDDLE, BOTTOM, "Evaluator", "cache, budget, workers", MACHINERY)
box(RIGHT, BOTTOM, "hydraulics", "EPANET and the kernels", MACHINERY)

across, down = WIDTH / 2 + 0.05, HEIGHT / 2 + 0.05
arrow((LEFT + across, TOP), (MIDDLE - across, TOP), "gives")
arrow((MIDDLE + across, TOP), (RIGHT - across, TOP), "has, for each point of the front")
arrow((LEFT, TOP - down), (LEFT, CENTRE + down), "steps")
arrow((LEFT, CENTRE - down), (LEFT, BOTTOM + down), "proposes to")
arrow((LEFT + across, BOTTOM), (MIDDLE - across, BOTTOM), "asks for outcomes")
arrow((MIDDLE + across, BOTTOM + 0.3), (RIGHT - across, CENTRE - 0.35), "   calls, if new")
arrow((RIGHT - across, CENTRE), (MIDDLE + across, CENTRE), "gives a labelled run to")
arrow((RIGHT, TOP - down), (RIGHT, CENTRE + down), "is exported by")
arrow((RIGHT, CENTRE - down), (RIGHT, BOTTOM + down), "simulates with")

legend = {MACHINERY: "shared", USE_CASE: "one for each use case", USERS: "a function of a run"}
for x, (colour, words) in zip((2.9, 4.5, 7.4), legend.items(), strict=True):
    ax.add_patch(FancyBboxPatch((x, 0.2), 0.25, 0.18, "round,pad=0.02", fc=colour, ec=INK, lw=0.6))
    ax.text(x + 0.38, 0.29, words, va="center", size=9)

figure.savefig(Path(__file__).with_suffix(".png"), metadata={"Software": None})

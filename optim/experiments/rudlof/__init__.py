"""Rudlof and Köppen (1997): Figures 1 to 4, and the table of successes."""

from optim.experiments.rudlof.figures import figure_1, figure_2, figure_3, figure_4
from optim.experiments.rudlof.table import success_table
from optim.experiments.spec import Experiment

EXPERIMENTS = [
    Experiment("rudlof-figure-1", "The functions g and g shifted", figure_1),
    Experiment("rudlof-figure-2", "How SHCLVND's standard deviation shrinks", figure_2),
    Experiment("rudlof-figure-3", "SHCLVND's means in its best and its worst run", figure_3),
    Experiment("rudlof-figure-4", "One of SHCLVND's distributions as it learns", figure_4),
    Experiment("rudlof-table-1", "How often SHCLVND and HCwL find the minimum", success_table),
]

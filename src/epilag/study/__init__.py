"""A study: one model, a design of parameter points, and the tables that are made from them.

schema, load, study     The keys of a study file, its reader, and the `Study` that comes out
designs                 Grids, Sobol sequences, Latin hypercubes and tables of points
tables, provenance      Stored Parquet tables, and the record of how each was made
layout                  Where the other files of a results folder are
steps/                  What each step of the workflow computes: tables in, tables out
prediction, agreement   What the step `summary` compares
jobs/                   What the rules in workflow/ ask of a study, and the program that their jobs run
runner/                 `epilag run`, which starts Snakemake and shows its progress
verify                  `epilag verify`
"""

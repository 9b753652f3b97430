"""Sweeps: one value over a grid of loads and changes to a network.

grid      the points, and the names by which seeds and journals know them
question  the value at one point; this is what runs on a worker
dispatch  where the points run
journal   the file of finished rows
study     the public `sweep`, which checks the study and gathers the rows
results   what it returns
"""

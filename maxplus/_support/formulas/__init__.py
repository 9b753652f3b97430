"""Formulas in max and +, held as a shared DAG."""

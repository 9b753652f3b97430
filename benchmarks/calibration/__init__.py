"""How often each method's stated error reaches the truth. `error_coverage.py` runs the study.

`mix` draws the networks, `references` finds the truth without the library, `trials` asks the
library, and `scores` compares the two.
"""

"""The law of a wait as users get it: the questions it answers, and its plot."""

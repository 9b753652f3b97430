"""Laws that bound another law, and the convex order."""

"""Reports: what a network makes, where the work piles up, and which station is worth improving."""

"""The `maxplus` command: parsing and printing only."""

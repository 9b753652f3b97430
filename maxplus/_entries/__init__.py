"""What a matrix holds: single numbers, dense arrays and sparse arrays."""

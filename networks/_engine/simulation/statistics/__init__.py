"""From the sums of independent replications to intervals."""

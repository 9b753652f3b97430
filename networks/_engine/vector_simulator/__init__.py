"""The (max,+) recursion run on vectors, one independent replication in each lane."""

"""The GI/M/1/K and GI/M/1 queues."""

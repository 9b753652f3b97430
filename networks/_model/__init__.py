"""What is modelled: networks, ready-made topologies and event graphs."""

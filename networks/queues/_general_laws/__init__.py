"""What the queues with a general law share."""

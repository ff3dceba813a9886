"""What the planner learns from the floor: buffers and flow times."""

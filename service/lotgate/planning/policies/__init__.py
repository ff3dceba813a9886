"""What a policy adds to the facts: fixed buffers, or those that `adaptive` sets by itself."""

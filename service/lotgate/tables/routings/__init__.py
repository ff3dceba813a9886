"""A factory file from a job shop's tables of routings and work centres."""

"""The study of Dessouky and Leachman: its cases, its tests, and its claims."""

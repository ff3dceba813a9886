"""The read-only live page on the operations port."""

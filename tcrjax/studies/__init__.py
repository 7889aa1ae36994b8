"""What can be done with any model. Knows no particular one."""

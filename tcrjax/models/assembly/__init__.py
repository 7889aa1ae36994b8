"""Steady conduction through a tree of rectangular solids. `conduction.py` derives the method."""

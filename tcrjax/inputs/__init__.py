"""From what the user gave to a `Case`: names, shorthands, materials, fits and distributions."""

"""Hardware, real and simulated, behind small roles. Imports neither Django nor `measurements`."""

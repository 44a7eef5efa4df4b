"""Robots as their makers ship them: URDF, xacro and MJCF, each turned into one plain URDF."""

"""Capriole: plan acrobatic quadruped motions and fly them."""

"""What both optimisers must respect: footholds, clearance over the terrain, and the limits less their margins."""

"""Run the two optimisers in turn until they agree, or say why they cannot."""

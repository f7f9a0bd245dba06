"""The engine for confidence regions: the zoom and anchored radii."""

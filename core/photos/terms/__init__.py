"""What pictures say of a head and its cameras: points, outlines, matched patches and lenses."""

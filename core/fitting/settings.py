"""The weights of the default fit, as one value. An ablation is `replace(Settings(), ...)`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Weights are in mm^2: the area of skin whose misfit by 1 mm counts as much."""

    # The detector's points on the lips, all together, at 1 mm of noise. The surface alone lets the
    # lips slide along their line, so it takes the first weight to draw out a smile. Later the
    # surface places them more finely.
    lips_for_expression: float = 12000.0
    lips_for_refinement: float = 1000.0
    lids: float = 600.0  # the same on each open eye, where the scan's colours show it
    margins: float = 500.0  # all along each margin of the lids that the shape shows
    expression_cost: float = 6.0  # for each unit of an expression's size: it keeps absent ones at 0
    asymmetry: float = 30.0  # likewise, on the squared difference between an expression's sides

    # Whether each step of the coarse alignment forms its own Hessian, which is slower and closer.
    exact_alignment: bool = False

    # Whether each of these stages runs.
    refinement: bool = True
    outliers: bool = True
    hair: bool = True
    ears: bool = True
    nonrigid: bool = True
    growing: bool = True

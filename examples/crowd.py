"""Make a crowd of 100 finished characters. The same seed gives the same crowd.

python examples/crowd.py crowd/
"""

import argparse
from pathlib import Path

import numpy as np

from headmorph.core import Character, Head, draw_person, starter_head


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a crowd of finished characters.")
    parser.add_argument("output", type=Path)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--size", type=int, default=512, help="of the maps, in pixels")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    model, rng = starter_head(), np.random.default_rng(args.seed)
    for number in range(1, args.count + 1):
        character = Character(
            sex=float(rng.integers(2)),
            age=rng.uniform(18, 80),
            build=rng.uniform(-0.6, 0.6),
            ancestry=tuple(rng.dirichlet([0.3, 0.3, 0.3])),
        )
        head = Head(model, draw_person(model, rng, character), character=character)
        path = args.output / f"person-{number:03}.glb"
        head.finished(seed=int(rng.integers(1 << 30)), size=args.size).save(path)
        print(f"{path.name}: a {'man' if character.sex else 'woman'} of {character.age:.0f}")


if __name__ == "__main__":
    main()

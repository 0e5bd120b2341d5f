"""Zhang and Prakash's cross-validation: how well do a feature's measurements give its shape?

tools/run python benchmarks/synthesis.py
"""

import numpy as np
from ict import Ict

from headmorph.core import build_model, measure, set_measurements
from headmorph.core.anthropometry.definitions import catalogue
from headmorph.core.anthropometry.features import features_of
from headmorph.core.anthropometry.synthesis import Synthesis

PEOPLE, FOLDS = 186, 10
PUBLISHED = {"eyes": 2.57, "nose": 1.62, "mouth": 2.04, "chin": 2.25}


def errors(model, synthesis, person, feature):
    """Mean vertex distance over the feature's skin, with its position removed."""
    own = {k: v for k, v in measure(model, person).items() if catalogue()[k].feature == feature}
    heads = (
        model.mean,
        model.mean + synthesis.displacement(model.mean, own),
        set_measurements(model, model.mean, own, response="whole").vertices,
        set_measurements(model, model.mean, own, response="local").vertices,
    )
    gaps = (np.array(heads) - person)[:, model.skin & (features_of(model)[feature].weights > 0.9)]
    return np.linalg.norm(gaps - gaps.mean(axis=1, keepdims=True), axis=2).mean(axis=1)


def main():
    ict, results = Ict(), {feature: [] for feature in PUBLISHED}
    people, (template, features) = ict.people(PEOPLE, np.random.default_rng(0)), ict.template()
    for held_out in np.array_split(np.arange(PEOPLE), FOLDS):
        examples = np.delete(people, held_out, axis=0)
        counts = {"head": 60} | dict.fromkeys(features, 15)
        model = build_model(template, examples, components=counts, features=features)
        synthesis = Synthesis(model, examples)
        for feature, rows in results.items():
            rows += [errors(model, synthesis, person, feature) for person in people[held_out]]
    print("feature  mean head   rbf    whole  share of mean       local  published (other data)")
    for feature, rows in results.items():
        mean, rbf, whole, local = np.mean(rows, axis=0)
        figures = f"{mean:9.2f} {rbf:5.2f} {whole:8.2f} {whole / mean:14.0%} {local:11.2f}"
        print(f"{feature:8} {figures} {PUBLISHED[feature]:10.2f}")


if __name__ == "__main__":
    main()

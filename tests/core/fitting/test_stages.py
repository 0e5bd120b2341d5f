"""Each stage and special case of `auto` makes some fit better than it is without."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import needs_shared_data, scanned, sheet
from switches import SWITCHES, switched_off
from trials import errors, real_errors, real_scan, trial

from headmorph.core import (
    FitOptions,
    Mesh,
    Polygons,
    Similarity,
    TemplateOptions,
    fit_scan,
    fit_steps,
    fit_template,
    starter_head,
)
from headmorph.core.fitting.methods.auto import eyes, mouth
from headmorph.core.fitting.priors import seam_penalty

IN_PLACE = FitOptions(start=Similarity(), mm_per_unit=1.0)

# The scan, the error that grows without the stage, and by what factor at least.
ON_TRIALS = {
    "hair": ("hair", "scalp", 1.3),
    "focus": ("hair", "scalp", 1.3),
    "mouth search": ("open mouth", "lips", 3.0),
    "shut eyes": ("shut eyes", "lids", 2.0),
    "refinement": ("clean", "lips", 1.3),
    "non-rigid ICP": ("clean", "surface", 1.5),
    "crease term": ("clean", "lips", 1.5),
    "creases of lids": ("clean", "lids", 1.1),
    "creases of nostrils": ("clean", "nostrils", 1.1),
    "creases of lip line": ("clean", "lips", 1.25),
    "zone emphases": ("clean", "lids", 1.05),
    "curvature emphasis": ("clean", "surface", 1.025),
    "salience": ("clean", "ears", 1.7),
    "stiffer under noise": ("noise", "roughness", 1.04),
}
ON_REAL_SCANS = {
    "membrane": ("hrtf_head", "landmarks", 1.08),
    "slide penalty": ("hrtf_head", "landmarks", 1.08),
    "normals in matching": ("hrtf_head", "landmarks", 1.08),
    "hair over ears": ("lee_perry_smith", "ears", 1.04),
    "RBF basis": ("james", "surface", 1.025),
    "stiffer short edges": ("james", "surface", 1.015),
}
TESTED_SINGLY = {
    "expression transfer",
    "fold stiffening",
    "mouth's early exit",
    "expression annealing",
    "likelier identity",
    "ties between lips",
    "seam penalty",
    "lid's rim",
    "trial blink",
}


def fitted(scan, without, options=None):
    with switched_off(without):
        return fit_scan(starter_head() if without == "nothing" else fresh_model(), scan, options)


def fresh_model():
    return replace(starter_head())


@cache
def trial_errors(kind, without="nothing", stiffness=1.0):
    fit = fitted(trial(kind).scan, without, replace(IN_PLACE, stiffness=stiffness))
    return errors(fit, trial(kind))


@cache
def real_fit(name, without="nothing"):
    return fitted(real_scan(name)[0], without)


def test_every_switch_has_a_test():
    assert {*ON_TRIALS, *ON_REAL_SCANS, *TESTED_SINGLY} == set(SWITCHES)


@pytest.mark.parametrize("stage", ON_TRIALS)
def test_a_stranger_is_fitted_worse_without(stage):
    kind, error, factor = ON_TRIALS[stage]
    assert trial_errors(kind, stage)[error] > factor * trial_errors(kind)[error]


@needs_shared_data
@pytest.mark.parametrize("stage", ON_REAL_SCANS)
def test_a_real_person_is_fitted_worse_without(stage):
    name, error, factor = ON_REAL_SCANS[stage]
    whole, without = (real_errors(real_fit(name, off), name) for off in ("nothing", stage))
    assert without[error] > factor * whole[error]


def test_expression_transfer_shuts_the_lids_with_no_fold():
    assert trial_errors("shut eyes")["creases"] == 0
    assert trial_errors("shut eyes", "expression transfer")["creases"] > 0


def test_a_very_supple_skin_stiffens_where_it_would_fold():
    assert trial_errors("smile", "nothing", 0.002)["creases"] == 0
    assert trial_errors("smile", "fold stiffening", 0.002)["creases"] > 0


def test_the_mouth_search_ends_early_on_a_face_at_rest(model):
    def trials(without):
        with switched_off(without):
            steps = fit_steps(model, scanned(model, model.mean), IN_PLACE)
            return sum(step.stage == "Trying expressions" for step in steps)

    assert 0 < trials("nothing") < trials("mouth's early exit")


@needs_shared_data
def test_a_real_grimace_is_found_only_if_expressions_are_freed_slowly():
    assert "jawOpen" in real_fit("f-grimace").expression
    assert "jawOpen" not in real_fit("f-grimace", "expression annealing").expression


@needs_shared_data
def test_an_expression_that_needs_a_stranger_face_is_refused(monkeypatch):
    monkeypatch.setattr(mouth, "_CLEAR_GAIN", np.inf)  # however much better it matches
    scan, options = real_scan("f-neutral")[0], FitOptions(eyes="open")
    assert not fitted(scan, "nothing", options).expression
    assert fitted(scan, "likelier identity", options).expression


@needs_shared_data
def test_a_lids_rim_shows_that_a_statues_shallow_eyes_are_open():
    assert not real_fit("nefertiti").expression
    assert "eyeBlinkLeft" in real_fit("nefertiti", "lid's rim").expression


def test_with_no_rim_to_go_by_open_eyes_still_open_again(monkeypatch):
    monkeypatch.setattr(eyes, "_upper_rim", lambda *_: 0.0)
    assert not fitted(trial("clean").scan, "nothing", IN_PLACE).expression
    assert "eyeBlinkLeft" in fitted(trial("clean").scan, "trial blink", IN_PLACE).expression


def test_edges_that_touch_stay_together():
    whole = sheet(21)
    quads, (x, _, z) = whole.polygons.corners.reshape(-1, 4), whole.vertices.T
    slit = np.flatnonzero((z == 0) & (np.abs(x) < 25))
    twins = np.arange(len(x))
    twins[slit] = len(x) + np.arange(len(slit))
    quads = np.where(z[quads].mean(axis=1, keepdims=True) > 0, twins[quads], quads)
    template = Mesh(np.vstack([whole.vertices, whole.vertices[slit]]), Polygons.uniform(quads))
    lip = np.flatnonzero((z == 4) & (np.abs(x) < 10))
    held = np.concatenate([lip, np.flatnonzero((np.abs(x) == 40) & (np.abs(z) == 40))])
    goals = whole.vertices[held] + np.isin(held, lip)[:, None] * [0, 0, 3]
    options = TemplateOptions(method="wrap", align=False, pairs=(whole.vertices[held], goals))

    def opening(without):
        with switched_off(without):
            vertices = fit_template(template, sheet(61, 2.0), options).vertices
        return np.linalg.norm(vertices[slit] - vertices[twins[slit]], axis=1).max()

    assert opening("ties between lips") > 1.5 * opening("nothing")


def test_the_seam_penalty_evens_out_the_regions_borders(model):
    def seams(without):
        fit = fitted(trial("clean").scan, without, replace(IN_PLACE, method="icp"))
        return fit.coefficients @ seam_penalty(model) @ fit.coefficients

    assert seams("seam penalty") > 1.004 * seams("nothing")

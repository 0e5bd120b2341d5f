"""What holds for every operator and property, whatever state the scene is in."""

import importlib
import pkgutil
import sys

import bpy
import numpy as np
import pytest
from base_meshes import left_half
from mathutils import Matrix
from scenes import EXTENSION, activate, add_object, coordinates

from headmorph.core import read_landmarks, starter_head, write_landmarks


def classes(kind):
    return [
        cls for cls in sys.modules[f"{EXTENSION}.morph_addon"]._CLASSES if issubclass(cls, kind)
    ]


def operator_of(cls):
    return getattr(bpy.ops.headmorph, cls.bl_idname.split(".")[1])


def test_everything_has_a_tooltip():
    operators = [operator_of(cls).get_rna_type() for cls in classes(bpy.types.Operator)]
    assert len(operators) > 40
    missing = [rna.identifier for rna in operators if not rna.description]
    for rna in operators + [cls.bl_rna for cls in classes(bpy.types.PropertyGroup)]:
        for prop in rna.properties:
            if not prop.is_runtime or prop.is_hidden or prop.type in ("POINTER", "COLLECTION"):
                continue
            items = [prop, *getattr(prop, "enum_items", ())]
            missing += [f"{rna.identifier}.{i.identifier}" for i in items if not i.description]
    assert not missing


def link_head(head, folder):
    bpy.data.libraries.write(str(folder / "library.blend"), {head})
    bpy.data.objects.remove(head)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Head"]
    bpy.context.collection.objects.link(wanted.objects[0])
    activate(wanted.objects[0])


def thin_out(head, _folder):
    head.modifiers.new("Fewer", "DECIMATE").ratio = 0.5
    bpy.ops.object.modifier_apply(modifier="Fewer")


def halve(head, _folder):
    model = starter_head()
    head.data = add_object("Half", left_half(model.mesh())[0], 0.001).data
    head.modifiers.new("Mirror", "MIRROR")
    bpy.ops.headmorph.adopt()


STATES = {
    "half": halve,
    "no object": lambda head, _: bpy.data.objects.remove(head),
    "edit mode": lambda *_: bpy.ops.object.mode_set(mode="EDIT"),
    "sculpt mode": lambda *_: bpy.ops.object.mode_set(mode="SCULPT"),
    "linked": link_head,
    "multi-user": lambda *_: bpy.ops.object.duplicate(linked=True),
    "modifiers": lambda head, _: head.modifiers.new("Thick", "SOLIDIFY"),
    "negative scale": lambda head, _: setattr(head, "scale", (-1, 1, 1)),
    "zero scale": lambda head, _: setattr(head, "scale", (1, 0, 1)),
    "other topology": thin_out,
}


@pytest.mark.parametrize("state", STATES)
def test_every_operator_works_or_says_why_not(head, tmp_path, monkeypatch, state):
    monkeypatch.chdir(tmp_path)
    bpy.context.scene.headmorph.population.count = 1
    bpy.context.scene.headmorph.fit.texture_size = 64
    STATES[state](head, tmp_path)
    active, crashes = bpy.context.object and bpy.context.object.name, []
    # Adopt comes last, or it would mend the state that the others are to meet.
    for cls in sorted(classes(bpy.types.Operator), key=lambda cls: cls.bl_label == "Adopt"):
        if active and bpy.context.mode == "OBJECT":
            activate(bpy.context.scene.objects[active])
        if not operator_of(cls).poll():
            assert len(cls.obstacle(bpy.context)) > 10, cls.bl_idname
            continue
        try:
            operator_of(cls)()
        except RuntimeError as error:
            crashes += [str(error)] * ("Traceback" in str(error))
    assert not crashes, "\n".join(crashes)


@pytest.mark.parametrize("name", ["fit", "add_expressions", "transfer_texture"])
@pytest.mark.parametrize("victim", ["Head", "Scan"])
def test_deleting_an_object_during_a_job_never_crashes_it(head, scan, monkeypatch, name, victim):
    add_object("Scan", scan.mesh, 0.001).data.color_attributes.new("Colour", "BYTE_COLOR", "POINT")
    settings = bpy.context.scene.headmorph.fit
    settings.scan, settings.method, settings.texture_size = bpy.data.objects["Scan"], "ICP", 16
    if name == "transfer_texture":
        head.matrix_world = Matrix(
            (np.diag([1e-3] * 3 + [1]) @ scan.pose.matrix @ np.diag([1e3] * 3 + [1])).tolist()
        )
    # A module that was first imported under the patch would keep it for every later test.
    addon = sys.modules[f"{EXTENSION}.morph_addon"]
    for module in pkgutil.walk_packages(addon.__path__, f"{addon.__name__}."):
        importlib.import_module(module.name)
    steps = sys.modules[f"{EXTENSION}.core.runtime"]
    run_to_end = steps.run_to_end

    def delete(_step):
        bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.name == victim])

    monkeypatch.setattr(steps, "run_to_end", lambda job: run_to_end(job, delete))
    if victim == "Scan":
        assert getattr(bpy.ops.headmorph, name)() == {"FINISHED"}
    else:
        with pytest.raises(RuntimeError, match=r"^Error: 'Head' was deleted"):
            getattr(bpy.ops.headmorph, name)()


def test_disabling_leaves_nothing_behind_and_loses_nothing(head):
    head.headmorph.measurements["n-sn"].locked = True
    handlers = len(bpy.app.handlers.depsgraph_update_post)
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    assert not hasattr(head, "headmorph")
    assert not [name for name in dir(bpy.types) if name.startswith("HEADMORPH")]
    assert len(bpy.app.handlers.depsgraph_update_post) == handlers - 3
    assert not [h for h in bpy.app.handlers.load_post if h.__module__.startswith(EXTENSION)]
    bpy.ops.preferences.addon_enable(module=EXTENSION)
    assert head.headmorph.measurements["n-sn"].locked
    head.headmorph.measurements["al-al"].value = 38.0
    assert head.headmorph.measurements["al-al"].value == pytest.approx(38.0, abs=0.05)


def test_a_slider_in_edit_mode_says_why_it_does_nothing(head):
    before = coordinates(head.data.vertices)
    bpy.ops.object.mode_set(mode="EDIT")
    head.headmorph.measurements["al-al"].value = 38.0
    bpy.ops.object.mode_set(mode="OBJECT")
    assert "Object Mode" in head.headmorph.warnings
    assert np.array_equal(coordinates(head.data.vertices), before)


def test_landmark_files_are_in_the_scans_own_frame(model, scan, truth, tmp_path):
    obj = activate(add_object("Scan", scan.mesh))
    obj.rotation_euler.x, obj.scale = np.pi / 2, (0.001,) * 3
    at = model.locate_landmarks(truth)
    picked = {"Pronasale": at["prn"], "exL": at["ex_l"], "exR": at["ex_r"], "gn": at["gn"]}
    write_landmarks({name: p * [-1, -1, 1] for name, p in picked.items()}, tmp_path / "in.pp")
    bpy.ops.headmorph.import_landmarks(filepath=str(tmp_path / "in.pp"))
    assert sorted(child.name for child in obj.children) == ["ex_l", "ex_r", "gn", "prn"]
    assert np.allclose(bpy.data.objects["prn"].location, at["prn"], atol=0.01)
    bpy.ops.headmorph.fit(method="ICP")
    bpy.ops.headmorph.export_landmarks(filepath=str(tmp_path / "out.mrk.json"))
    found = read_landmarks(tmp_path / "out.mrk.json")
    assert len(found) == 66
    assert np.linalg.norm(found["sn"] - at["sn"]) < 2.0

"""What run.py plays inside Blender: the work of a new user, with its results checked."""

import json
import sys
import time
from pathlib import Path

import bmesh
import bpy
import numpy as np
from mathutils import Vector

FOLDER = Path(__file__).parent
ONLY = sys.argv[sys.argv.index("--") + 1 :]
sys.path.insert(0, str(FOLDER))
import hands  # noqa: E402
from hands import click, drag, hover, is_busy, look, press, screenshot, unfold, until  # noqa: E402


def head():
    return bpy.data.objects["Head"]


def shape():
    return np.array([vertex.co for vertex in head().data.vertices])


def landmark(name):
    model = sys.modules["bl_ext.user_default.headmorph.core"].starter_head()
    return head().matrix_world @ Vector(model.locate_landmarks(shape())[name].tolist())


def undo(*, redo=False):
    yield from hands.move(80, 120)
    yield from press("Z", ctrl=True, shift=redo)


def clear():
    bpy.data.batch_remove(list(bpy.data.objects))
    with hands.within():
        bpy.ops.ed.undo_push()


def set_up():
    yield from press("ESC")
    with hands.within():
        bpy.ops.screen.screen_full_area()
    yield 0.5
    space = hands.viewport().spaces.active
    space.show_region_ui, space.show_gizmo_navigate = True, False
    for overlay in ("floor", "axis_x", "axis_y", "cursor", "text", "relationship_lines"):
        setattr(space.overlay, f"show_{overlay}", False)
    yield 0.6
    hands.region("UI").active_panel_category = "HeadMorph"
    clear()
    yield from look()


def first_minutes():
    with hands.within():
        bpy.ops.mesh.primitive_cube_add()
    yield from look((0, 0, 0), 12)
    yield from screenshot("start")
    with hands.within():
        bpy.ops.headmorph.import_scan("INVOKE_DEFAULT", True, filepath=str(FOLDER / "scans/0.ply"))
    assert is_busy()
    yield from until(lambda: not is_busy())
    yield from click("headmorph.fit(")
    yield from until(lambda: "Head" in bpy.data.objects and not is_busy())
    yield 0.6
    view = hands.viewport().spaces.active.region_3d
    assert abs(head().scale.x - 1) < 0.01
    assert head().matrix_world.to_quaternion().angle < 0.1
    assert (view.view_location - head().location).length < 0.1 < view.view_distance < 1.5
    clear()
    yield from click("headmorph.add_demo_scan(", 0.85)
    yield from until(lambda: "Demo Scan" in bpy.data.objects)
    clear()
    yield from look()


def key_and_capture():
    clear()
    with hands.within():
        bpy.ops.headmorph.import_scan(filepath=str(FOLDER / "keys/grin.ply"))
        bpy.context.object.scale, bpy.context.object.location = (0.001,) * 3, (-0.17, 0.03, 0)
        bpy.context.scene.headmorph.scan_key.scan = bpy.context.object
        bpy.ops.headmorph.add_head()
    yield from unfold("Animate", "Keys from Scans")
    yield from click("headmorph.add_scan_key(")
    yield from until(lambda: head().data.shape_keys and not is_busy())
    head().data.shape_keys.key_blocks["grin"].value = 1.0
    yield from look((-0.03, -0.03, -0.02), 0.62, 8)
    yield from screenshot("scan-key")
    head().data.shape_keys.key_blocks["grin"].value = 0.0
    bpy.data.objects.remove(bpy.data.objects["grin"])
    yield from unfold("Animate")
    for is_cancelled in (True, False):
        with hands.within():
            bpy.ops.headmorph.capture("INVOKE_DEFAULT", True, filepath=str(FOLDER / "clip.mp4"))
        yield 0.5
        yield from press("ESC") if is_cancelled else until(lambda: not is_busy())
        assert not is_busy()
        assert bool(head().data.shape_keys.animation_data) != is_cancelled
    bpy.context.scene.frame_set(15)
    assert head().data.shape_keys.key_blocks["jawOpen"].value > 0.2
    yield from look()
    yield from screenshot("capture")


def fit_and_cancel():
    with hands.within():
        bpy.ops.wm.ply_import("EXEC_DEFAULT", True, filepath=str(FOLDER / "scan.ply"))
    yield from screenshot("scan")
    yield from click("headmorph.fit(")
    yield from until(lambda: "Head" in bpy.data.objects)
    assert is_busy()
    yield from press("ESC")
    assert not is_busy()
    assert bpy.data.objects.keys() == ["scan"]

    yield from click("headmorph.fit(")
    yield from until(lambda: not is_busy())
    assert not bpy.data.objects["scan"].visible_get()
    assert 0 < head().headmorph.fit.error < 0.4
    yield from undo()
    assert bpy.data.objects.keys() == ["scan"]
    yield from undo(redo=True)
    yield from unfold("Start", "Fit to Scan", "Finish", "Animate", "Export")
    yield from screenshot("fit")
    bpy.context.scene.headmorph.sliders.feature = "MOUTH"
    yield from unfold("Fit to Scan", "Uncertainty")
    yield from screenshot("uncertainty")
    yield from unfold("Fit to Scan", "Options")
    yield from screenshot("fit-options")
    yield from click("show_heat_map")
    assert not head().show_in_front


def slider():
    bpy.context.scene.headmorph.sliders.feature = "NOSE"
    yield from unfold("Shape")
    yield from look((0.04, -0.05, -0.02), 0.38)
    before, width = shape(), head().headmorph.measurements["al-al"].value
    index = head().headmorph.measurements.find("al-al")
    x, y = yield from hover(f"measurements[{index}].value", 0.56)
    yield from drag((x, y), (x + 40, y))
    wider = head().headmorph.measurements["al-al"].value
    assert wider > width + 0.2
    assert abs(1000 * (landmark("al_l") - landmark("al_r")).length - wider) < 0.05
    yield from undo()
    assert np.array_equal(shape(), before)
    assert head().headmorph.measurements["al-al"].value == width
    yield from undo(redo=True)
    assert head().headmorph.measurements["al-al"].value == wider


def age_and_search():
    before, settings = shape(), bpy.context.scene.headmorph.sliders
    x, y = yield from hover("headmorph.age")
    yield from drag((x, y), (x - 70, y))
    assert head().headmorph.age < 25
    assert np.abs(shape() - before).max() > 0.002
    settings.search = "cheek"
    yield from look()
    yield from screenshot("characters")
    yield from undo()
    assert head().headmorph.age == 35
    assert np.array_equal(shape(), before)
    bpy.context.scene.headmorph.sliders.search = ""
    yield from look((0.04, -0.05, -0.02), 0.38)


def landmark_drag():
    head().headmorph.measurements["al-al"].active = True
    yield from click("show_landmarks", 0.65)
    yield from screenshot("sliders")
    before, start = shape(), hands.pixel_of(landmark("ch_l"))
    yield from drag(start, start + Vector((6, 4)), release=False)
    assert not np.array_equal(shape(), before)
    yield from press("ESC")
    hands.send("LEFTMOUSE", "RELEASE")
    assert np.allclose(shape(), before, atol=1e-7)
    yield from drag(start, start + Vector((6, 4)))
    assert (hands.pixel_of(landmark("ch_l")) - start - Vector((6, 4))).length < 1.5
    yield from undo()
    assert np.allclose(shape(), before, atol=1e-7)
    bpy.context.scene.headmorph.sliders.show_landmarks = False
    head().headmorph.active_measurement = ""


def control_mesh():
    yield from unfold("Deform", "Fit Any Mesh")
    yield from look()
    yield from click("add_controls")
    yield from click("edit_controls")
    assert bpy.context.mode == "EDIT_MESH"
    yield from hands.move(*hands.pixel_of(landmark("pg")))
    yield from press("LEFTMOUSE")
    assert sum(v.select for v in bmesh.from_edit_mesh(bpy.context.edit_object.data).verts) == 1
    before = shape()
    yield from press("G")
    for step in range(1, 4):
        yield from hands.nudge(-step, -2 * step)
    assert np.abs(shape() - before).max() > 0.001, "The skin follows while the control moves"
    yield from press("RET")
    yield from screenshot("deform")
    yield from undo()
    assert np.allclose(shape(), before, atol=1e-6)
    yield from press("TAB")
    yield from click("apply_controls", 0.85)
    assert "Head Controls" not in bpy.data.objects


def rig_follows_a_slider():
    def miss():
        eye, rig = bpy.data.objects["Head Eye.L"], head().parent
        bone = rig.matrix_world @ rig.data.bones["eye.L"].head_local
        return (bone - eye.matrix_world.translation).length

    bpy.context.scene.headmorph.sliders.feature = "EYES"
    yield from unfold("Shape")
    index, before = head().headmorph.measurements.find("en-en"), shape()
    x, y = yield from hover(f"measurements[{index}].value", 0.56)
    yield from drag((x, y), (x + 40, y))
    assert np.abs(shape() - before).max() > 2e-4
    for redo in (None, False, True):
        if redo is not None:
            yield from undo(redo=redo)
        yield 1.0
        assert miss() < 5e-5, (redo, miss())
        assert np.array_equal(shape(), before) == (redo is False)
        assert (bpy.context.mode, bpy.context.selected_objects) == ("OBJECT", [head()])


def export_for_an_engine():
    """The browser offers the engine's format, and a level's file is not replaced unasked."""
    clear()
    with hands.within():
        bpy.ops.headmorph.add_head()
    settings, level = bpy.context.scene.headmorph.export, FOLDER / "Head_LOD1.fbx"
    settings.engine, settings.lods = "UNREAL", 1
    level.write_bytes(b"mine")
    yield from unfold("Export")
    yield from click("export_copy", 0.25)
    yield 2.0
    window = bpy.context.window_manager.windows[-1]
    (area,) = window.screen.areas
    assert area.spaces.active.params.filename == "Head.fbx"
    area.spaces.active.params.directory = bytes(FOLDER)
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.file.execute()
    yield 2.0
    assert level.read_bytes() == b"mine"
    yield from press("RET")
    yield from until(lambda: level.read_bytes() != b"mine", 20)
    assert (FOLDER / "Head.fbx").is_file()
    assert bpy.data.objects.keys() == ["Head"]


def new_head_and_its_size():
    clear()
    with hands.within():
        bpy.ops.mesh.primitive_cube_add()
    yield from unfold("Start")
    yield from click("add_head", 0.75)
    assert head().location.z > 1.0
    head().headmorph.life_scale = 1000.0
    yield from click("restore_size")
    assert head().headmorph.life_scale == 1.0
    yield from look()


def expressions_and_export():
    head().select_set(True)
    bpy.context.view_layer.objects.active = head()
    yield from unfold("Maps", "Animate", "Export")
    bpy.context.scene.headmorph.fit.texture_size = 512
    yield from click("bake_maps")
    yield from until(lambda: not is_busy())
    assert "Head Normal" in bpy.data.images
    yield from screenshot("maps")
    yield from click("add_expressions")
    yield from until(lambda: not is_busy())
    keys = head().data.shape_keys.key_blocks
    assert len(keys) == 53
    for name, value in (("eyeBlinkLeft", 1), ("mouthSmileLeft", 0.7), ("mouthSmileRight", 0.5)):
        keys[name].value = value
    hands.viewport().spaces.active.shading.color_type = "MATERIAL"
    yield from click("add_eyes", 0.25)
    assert hands.viewport().spaces.active.shading.color_type == "TEXTURE"
    yield from click("add_rig", 0.75)
    yield from screenshot("animate")
    yield from rig_follows_a_slider()
    yield from unfold("Export")
    yield from click("export_copy", 0.75)
    assert "Head Export" in bpy.data.objects
    yield from undo()
    assert "Head Export" not in bpy.data.objects
    head().headmorph.active_measurement = ""
    head().parent.hide_set(True)
    yield from unfold("Populations", "Models")
    yield from screenshot("models")
    bpy.context.scene.headmorph.sliders.feature = "CHIN"
    bpy.context.scene.headmorph.sliders.search = "jaw width"  # leaves room for the panels below
    yield from unfold("Shape", "Vary", "Library")
    yield 3.0
    yield from screenshot("library")
    bpy.context.scene.headmorph.sliders.search = ""


def overwriting():
    path, settings = FOLDER / "model.npz", bpy.context.scene.headmorph.model
    path.write_bytes(b"mine")
    settings.source, settings.filepath, settings.components = "KEYS", str(path), 2
    yield from unfold("Models")
    yield from click("build_model")
    yield from press("ESC")
    yield 1.0
    assert not is_busy()
    assert path.read_bytes() == b"mine"
    yield from click("build_model")
    yield from press("RET")
    yield from until(lambda: path.read_bytes() != b"mine" and not is_busy())


def finish_and_preview():
    def size():
        return head().data.materials[0].node_tree.nodes["HeadMorph Colour"].image.size[0]

    bpy.data.objects.remove(bpy.data.objects["Cube"])
    head().headmorph.sex, head().headmorph.age = 0.0, 30.0
    bpy.context.scene.headmorph.fit.texture_size = 2048
    yield from unfold("Finish", "Skin", "Painted Hair", "Brows and Eyes")
    yield from click("headmorph.finish(")
    assert is_busy()
    yield from press("ESC")
    assert (is_busy(), head().children) == (False, ())
    yield from click("headmorph.finish(")
    yield from until(lambda: not is_busy(), 240)
    assert (len(head().children), size()) == (4, 2048)
    tone = head().headmorph.appearance.tone
    x, y = yield from hover("appearance.tone")
    yield from drag((x, y), (x + 50, y))
    assert head().headmorph.appearance.tone > tone + 0.1
    assert size() < 512
    yield from undo()
    assert (head().headmorph.appearance.tone, size()) == (tone, 2048)
    yield from undo(redo=True)
    yield from click("headmorph.add_skin(")
    yield from until(lambda: not is_busy())
    assert size() == 2048
    head().parent.hide_set(True)
    yield from look(np.add(head().matrix_world.translation, (0.045, -0.03, -0.005)), 0.33)
    yield from screenshot("finish")
    yield from look()


def face_controls():
    clear()
    with hands.within():
        bpy.ops.headmorph.add_head("EXEC_DEFAULT", True)
        bpy.ops.headmorph.finish("EXEC_DEFAULT", True, size=1024, tone=0.4)
    hands.viewport().spaces.active.shading.color_type = "TEXTURE"
    yield from unfold("Animate", "Face", "Brows")
    yield from look((0.05, -0.03, 0.0), 0.5, 15)

    def values():
        return {key.name: key.value for key in head().data.shape_keys.key_blocks if key.value}

    x, y = yield from hover("face.outer_up", 0.3)
    yield from drag((x, y), (x + 90, y))
    assert values()["browOuterUpLeft"] == values()["browOuterUpRight"] > 0.1, values()
    yield from undo()
    assert not values()
    yield from hands.move(hands.region("UI").x + hands.region("UI").width - 48, y)
    yield from press("LEFTMOUSE")
    assert head().data.shape_keys.animation_data.action
    yield from undo()
    yield from click("SURPRISE")
    assert values()["jawOpen"] > 0.3
    head().headmorph.face.linked = False
    yield from screenshot("face")
    yield from click("headmorph.neutral", 0.25)
    assert not values()
    head().headmorph.face.blink = head().headmorph.face.squint = 1.0
    yield 0.3
    assert values()["corrective_lidsLeft"] > 0.25

    rig = bpy.context.view_layer.objects.active = head().parent
    with hands.within():
        bpy.ops.object.mode_set(mode="POSE")
    yield from look((0.0, -0.1, 0.0), 0.9, 12)
    for name in ("head", "jaw", "eye_target", "neck"):
        bone = rig.pose.bones[name]
        on_ring = bone.matrix @ (bone.length * bone.custom_shape.data.vertices[16].co)
        yield from hands.move(*hands.pixel_of(rig.matrix_world @ on_ring), 0.4)
        yield from press("LEFTMOUSE")
        yield 0.5
        assert getattr(rig.data.bones.active, "name", "") == name, (name, rig.data.bones.active)
    with hands.within():
        bpy.ops.object.mode_set(mode="OBJECT")
    yield from look()


def on_screen(u, v):
    """A place in the photo that is being looked through."""
    camera = hands.viewport().spaces.active.camera
    top_right, bottom_right, bottom_left, _ = camera.data.view_frame(scene=bpy.context.scene)
    across, up = bottom_right - bottom_left, (top_right - bottom_right).normalized()
    place = (bottom_left + top_right) / 2 + (u - 0.5) * across
    place += (v - 0.5) * across.length * 760 / 600 * up  # the photo is as wide as the frame
    return hands.pixel_of(camera.matrix_world @ place)


def choose_photos():
    """The button, and then every file in the browser that it opens."""
    yield from click("headmorph.head_from_photos(")
    windows = bpy.context.window_manager.windows
    yield from until(lambda: len(windows) > 1)
    yield 1.0
    browser, area = windows[1], windows[1].screen.areas[0]
    area.spaces.active.params.directory = str(FOLDER / "photos").encode()
    yield 1.5
    region = next(region for region in area.regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=browser, area=area, region=region):
        bpy.ops.file.select_all(action="SELECT")
        bpy.ops.file.execute()
    yield from until(lambda: len(windows) == 1 and hands.is_busy())


def head_from_photos():
    clear()
    yield from unfold("Start", "Fit to Photos", "Uncertainty")
    yield from choose_photos()
    yield from press("ESC")
    assert not bpy.data.objects
    yield from choose_photos()
    yield from until(lambda: not hands.is_busy())
    yield 3.0
    camera = hands.viewport().spaces.active.camera
    assert (camera.name, len(bpy.data.objects)) == ("ahead.png", 4)
    yield from screenshot("photos")
    u, v = next(p.position for p in head().headmorph.pins if p.camera == camera and p.name == "gn")
    yield from drag(on_screen(u, v), on_screen(u, v - 0.03))
    assert (hands.pixel_of(landmark("gn")) - on_screen(u, v - 0.03)).length < 5
    yield from undo()
    yield from undo()
    assert "Head" not in bpy.data.objects


def photo_pins():
    clear()
    yield from unfold("Start", "Fit to Photos", "This Photo")
    with hands.within():
        for view in ("profile", "front"):
            path = str(FOLDER / f"{view}.png")
            bpy.ops.headmorph.load_photo("EXEC_DEFAULT", True, filepath=path, view=view.upper())
    yield 1.0
    before = shape()
    pixels = json.loads((FOLDER / "pins.json").read_text("utf-8"))

    def pin(name):
        return head().headmorph.pins[name]

    for name in ("ex_r", "ex_l", "gn", "ch_r", "ch_l", "go_l"):
        goal = pixels[name][0] / 600, 1 - pixels[name][1] / 760
        yield from drag(on_screen(*pin(name).position), on_screen(*goal))
        assert pin(name).placed, name
        assert np.allclose(pin(name).position, goal, atol=0.006), name
    assert np.abs(shape() - before).max() > 0.001
    assert (hands.pixel_of(landmark("go_l")) - on_screen(*goal)).length < 8
    yield from undo()
    assert not pin("go_l").placed


def adopt_and_cancel():
    clear()
    with hands.within():
        bpy.ops.wm.obj_import(
            "EXEC_DEFAULT", True, filepath=str(FOLDER / "Base.obj"), up_axis="Z", forward_axis="Y"
        )
    yield from look()
    yield from unfold("Your Own Base Mesh")
    yield from click("headmorph.adopt(")
    assert is_busy()
    yield from press("ESC")
    yield from until(lambda: not is_busy(), 5)
    assert not bpy.context.object.headmorph.measurements
    yield from click("headmorph.adopt(")
    yield from until(lambda: not is_busy())
    assert "al-al" in bpy.context.object.headmorph.measurements
    yield from click("show_own_landmarks", 0.25)
    yield from screenshot("adopt")


def learn_in_the_background():
    clear()
    settings = bpy.context.scene.headmorph.model
    settings.source, settings.folder, settings.extend = "SCANS", str(FOLDER / "scans"), True
    settings.filepath, settings.components = str(FOLDER / "learned.npz"), 0
    yield from unfold("Models")
    yield from click("build_model")
    yield from until(lambda: any(FOLDER.glob("learned-examples/round-1/*.npz")))
    yield from press("ESC")
    assert not is_busy()
    yield from click("build_model")
    ticks = [time.monotonic()]
    while is_busy() and not (FOLDER / "learned.npz").exists():
        ticks.append(time.monotonic())
        yield 0.01
    print(f"The longest pause while learning: {np.diff(ticks).max():.2f} s", flush=True)
    assert "Head" in bpy.data.objects


def corrections():
    """It needs nothing from the other parts."""
    clear()
    with hands.within():
        bpy.ops.wm.ply_import(filepath=str(FOLDER / "scan.ply"))
        bpy.ops.headmorph.fit("EXEC_DEFAULT", True)
    head().headmorph.fit.showing = "HEAD"
    yield from unfold("Fit to Scan", "Corrections")
    yield from look((0.028, -0.09, -0.008), 0.2, 8)

    before, corner = shape(), landmark("ch_l")
    start = hands.pixel_of(landmark("ch_l") + Vector((0.0003, 0.0, 0.0)))
    yield from click("headmorph.place_pins(", 0.3)
    yield from drag(start, start + Vector((14, 8)), release=False)
    assert bpy.data.objects["scan"].visible_get()
    assert not head().visible_get()
    hands.send("LEFTMOUSE", "RELEASE")
    yield 0.3
    yield from press("RET")
    assert not is_busy()
    assert head().visible_get()
    (pin,) = bpy.data.objects["scan"].children
    name, vertex = pin.name, head().data.vertices[int(pin.name.split()[1])]
    assert (head().matrix_world @ vertex.co - pin.matrix_world.translation).length < 1e-4
    assert (landmark("ch_l") - corner).length > 0.002
    yield from undo()
    assert np.array_equal(shape(), before)
    assert name not in bpy.data.objects
    yield from undo(redo=True)

    with hands.within():
        for curve in ("upper_lid_l", "lower_lid_l", "upper_lid_r"):
            bpy.ops.headmorph.add_curve("EXEC_DEFAULT", True, curve=curve)
    yield 0.3
    before, place = shape(), bpy.data.objects["upper_lid_l 2"].matrix_world.translation.copy()
    start = hands.pixel_of(place)
    yield from drag(start, start + Vector((0, 7)), release=False)
    yield from press("ESC")
    hands.send("LEFTMOUSE", "RELEASE")
    assert np.array_equal(shape(), before)
    assert (bpy.data.objects["upper_lid_l 2"].matrix_world.translation - place).length < 1e-6
    yield from drag(start, start + Vector((0, 5)))
    assert 0.0005 < (shape() - before)[:, 2].max() < 0.004
    assert head().visible_get()
    yield from undo()
    assert np.array_equal(shape(), before)
    yield from undo(redo=True)

    with hands.within():
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="DESELECT")
    mesh, middle = bmesh.from_edit_mesh(head().data), Vector(shape()[shape()[:, 1].argmin()])
    for vertex in mesh.verts:
        vertex.select = (vertex.co - middle).length < 0.012
    before = shape()
    yield from click("headmorph.relax(", 0.3)
    yield from click("headmorph.freeze(", 0.7)
    assert bpy.context.mode == "EDIT_MESH"
    with hands.within():
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.headmorph.add_curve(curve="lip_line")
    assert 0.0 < np.abs(shape() - before).max() < 0.003
    assert head().headmorph.frozen_group in head().vertex_groups
    yield from click("headmorph.refit(")
    head().show_wire = head().show_all_edges = True
    yield from screenshot("corrections")


def disable_during_a_fit():
    clear()
    yield from unfold("Fit to Scan")
    with hands.within():
        bpy.ops.wm.ply_import(filepath=str(FOLDER / "scan.ply"))
    yield from click("headmorph.fit(")
    yield from until(lambda: "Head" in bpy.data.objects)
    with hands.within():
        bpy.ops.preferences.addon_disable(module="bl_ext.user_default.headmorph")
    yield 1.0
    assert bpy.data.objects.keys() == ["scan"]


def tour():
    for step in (
        set_up,
        first_minutes,
        fit_and_cancel,
        slider,
        age_and_search,
        landmark_drag,
        control_mesh,
        expressions_and_export,
        overwriting,
        export_for_an_engine,
        new_head_and_its_size,
        finish_and_preview,
        face_controls,
        photo_pins,
        head_from_photos,
        adopt_and_cancel,
        corrections,
        key_and_capture,
        learn_in_the_background,
        disable_during_a_fit,
    ):
        if step is set_up or not ONLY or step.__name__ in ONLY:
            print(step.__name__, flush=True)
            yield from step()


bpy.context.preferences.view.show_splash = bpy.context.preferences.view.show_tooltips = False
hands.play(tour())

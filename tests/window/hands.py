"""A mouse and a keyboard for Blender's window. Each action yields the seconds to wait."""

import os
import sys
import time
import traceback
from math import radians

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

_mouse = [300, 300]


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    return max((a for a in window().screen.areas if a.type == "VIEW_3D"), key=lambda a: a.width)


def region(kind="WINDOW"):
    return next(region for region in viewport().regions if region.type == kind)


def within(kind="WINDOW"):
    return bpy.context.temp_override(window=window(), area=viewport(), region=region(kind))


def send(kind, value="NOTHING", **modifiers):
    window().event_simulate(type=kind, value=value, x=_mouse[0], y=_mouse[1], **modifiers)


def move(x, y, seconds=0.15):
    _mouse[:] = round(x), round(y)
    send("MOUSEMOVE")
    yield seconds


def nudge(dx, dy):
    yield from move(_mouse[0] + dx, _mouse[1] + dy)


def press(key, **modifiers):
    for value in ("PRESS", "RELEASE"):
        send(key, value, **modifiers)
        yield 0.2


def drag(start, end, *, release=True):
    yield from move(start[0] - 1, start[1], 0.3)
    yield from move(*start, 0.3)
    send("LEFTMOUSE", "PRESS")
    yield 0.2
    for step in range(1, 6):
        yield from move(*Vector(start).lerp(Vector(end), step / 5))
    if release:
        send("LEFTMOUSE", "RELEASE")
        yield 0.3


def pixel_of(point):
    offset = location_3d_to_region_2d(region(), viewport().spaces.active.region_3d, Vector(point))
    return offset + Vector((region().x, region().y))


def look(at=(0.04, -0.03, -0.02), distance=0.42, yaw=25):
    view = viewport().spaces.active.region_3d
    view.view_perspective, view.view_location, view.view_distance = "PERSP", at, distance
    view.view_rotation = Euler((radians(88), 0, radians(yaw))).to_quaternion()
    yield 0.3


def hover(wanted, across=0.5):
    """Move down the sidebar to the button whose Python command or data path has `wanted` in it."""
    sidebar, manager = region("UI"), bpy.context.window_manager
    for y in range(sidebar.y + sidebar.height - 32, sidebar.y, -14):
        yield from move(sidebar.x + across * (sidebar.width - 25), y, 0.0)
        yield 0.0
        with within("UI"):
            for copy in (bpy.ops.ui.copy_python_command_button, bpy.ops.ui.copy_data_path_button):
                if copy.poll() and copy() == {"FINISHED"} and wanted in manager.clipboard:
                    return tuple(_mouse)
    raise AssertionError(f"The sidebar has no button for {wanted}")


def click(wanted, across=0.5):
    yield from hover(wanted, across)
    yield from press("LEFTMOUSE")


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Waited in vain"
        yield 0.05


def is_busy():
    return bool(window().modal_operators)


def unfold(*labels):
    """A script cannot fold a panel, so all are registered anew under other names."""
    addon = sys.modules["bl_ext.user_default.headmorph.morph_addon"]
    panels = [cls for cls in addon._CLASSES if issubclass(cls, bpy.types.Panel)]
    for cls in reversed(panels):
        bpy.utils.unregister_class(cls)
    suffix = time.monotonic_ns() % 10**9
    is_tool = [
        cls.bl_label in labels and "PT_more" in getattr(cls, "bl_parent_id", "") for cls in panels
    ]
    labels += ("More Tools",) * any(is_tool)
    for cls in panels:
        cls.bl_options = set() if cls.bl_label in labels else {"DEFAULT_CLOSED"}
        if hasattr(cls, "bl_parent_id"):
            cls.bl_parent_id = f"{cls.bl_parent_id.rstrip('0123456789')}{suffix}"
        cls.bl_idname = f"{cls.__name__}{suffix}"
        bpy.utils.register_class(cls)
    yield 0.4


def screenshot(name):
    yield from move(60, 100, 0.7)
    area = viewport()
    top = window().height - area.y - area.height + 55
    print(
        "screenshot",
        name,
        area.x + 50,
        top,
        area.x + area.width,
        top + area.height - 55,
        flush=True,
    )
    sys.stdin.readline()


def play(steps):
    def advance():
        status = 0
        try:
            return next(steps)
        except StopIteration:
            print("Every step passed.")
        except Exception:
            traceback.print_exc()
            status = 1
        sys.stdout.flush()
        os._exit(status)  # quitting would ask whether to save

    bpy.app.timers.register(advance, first_interval=1.0, persistent=True)

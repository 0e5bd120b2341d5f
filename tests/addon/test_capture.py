import bpy
import numpy as np
import pytest
from camera_files import write_clip
from performing import BLINK, OPEN, TURNED, frames
from support import written

pytestmark = pytest.mark.usefixtures("detector")


def with_sound(source, path):
    av = pytest.importorskip("av", reason="needs the video extra")
    with av.open(str(source)) as silent, av.open(str(path), "w") as clip:
        pictures = clip.add_stream_from_template(silent.streams.video[0])
        sound = clip.add_stream("aac", 22050, layout="mono")
        for packet in (packet for packet in silent.demux() if packet.dts is not None):
            packet.stream = pictures
            clip.mux(packet)
        hum = np.sin(np.arange(26000, dtype=np.float32) / 9)[None]
        frame = av.AudioFrame.from_ndarray(hum, "fltp", "mono")
        frame.sample_rate = 22050
        clip.mux([*sound.encode(frame), *sound.encode()])
    return path


def strips():
    editor = bpy.context.scene.sequence_editor
    return list(editor.strips if hasattr(editor, "strips") else editor.sequences)


def test_a_clip_animates_the_keys_and_bones_and_brings_its_sound(head, tmp_path):
    path = with_sound(write_clip(tmp_path / "silent.mp4", frames()), tmp_path / "hello.mp4")
    scene = bpy.context.scene
    scene.render.fps = 50
    bpy.ops.headmorph.add_rig()
    bpy.ops.headmorph.capture(filepath=str(path), frame=11)
    keys = head.data.shape_keys
    assert keys.animation_data.action.name == "hello Face"
    for frame, name, least in ((BLINK, "eyeBlinkLeft", 0.9), (OPEN, "jawOpen", 0.3)):
        scene.frame_set(11 + 2 * frame)
        assert keys.key_blocks[name].value > least
    scene.frame_set(11 + 2 * TURNED)
    assert np.degrees(head.parent.pose.bones["head"].matrix_basis.to_quaternion().angle) > 5.0
    assert [(strip.type, strip.frame_start) for strip in strips()] == [("SOUND", 11)]
    assert not bpy.data.movieclips
    assert not [image for image in bpy.data.images if image.source == "MOVIE"]


def test_a_silent_clip_adds_no_strip_and_a_bad_one_changes_nothing(head, tmp_path):
    blank = write_clip(tmp_path / "blank.mp4", np.full((3, 64, 64, 3), 90, np.uint8))
    for path, reason in ((blank, "shows a face"), (written(tmp_path, "b.mp4", "?"), "as a video")):
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.headmorph.capture(filepath=str(path))
    assert head.data.shape_keys is None
    bpy.ops.headmorph.capture(filepath=str(write_clip(tmp_path / "a.mp4", frames()[:4])))
    assert not strips()
    assert not bpy.data.sounds

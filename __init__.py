"""HeadMorph: the Blender extension's entry points. Scripts import `headmorph.core`."""


def register() -> None:
    # Imported here, so that the core and the command work without bpy.
    from . import morph_addon

    morph_addon.register()


def unregister() -> None:
    from . import morph_addon

    morph_addon.unregister()

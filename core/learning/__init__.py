"""From meshes, raw scans or other people's files to a model, and completing a face with one."""

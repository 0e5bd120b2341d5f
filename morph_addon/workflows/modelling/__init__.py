"""Making, importing, reviewing and keeping models, and completing a head with one."""

"""The bundled examples. Each is NAME.toml, whose opening comment describes it, and NAME.py."""

EXAMPLES = ("shapiro_wilk",)

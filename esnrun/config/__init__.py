"""From YAML to typed, frozen settings, with models and sweeps expanded and errors located by file and line.

Start reading at `load.load_config`. Three terms recur:

- A *dotted key* names a setting by its block, as in `reservoir.units`.
- A *part* is the settings class chosen for a block, such as a topology or a trainer.
- A *layer* holds the dotted keys that one source sets: the top-level blocks, a model, the sweep or the command line.
"""
